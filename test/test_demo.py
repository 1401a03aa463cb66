import os
import signal
import subprocess

import numpy as np
import psutil
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from ccm_core.internal import Mode
from ccm_sim import simulate
from ccm_station.internal import exceeds_bound, load_bag, load_csv
from support.bases import position_errors
from support.commands import CCM, ccm, ccm_process, survivors
from support.models import largest_error
from support.released import ROOT

pytestmark = pytest.mark.real_time


def demo(tmp_path, *arguments):
    result = ccm_process("demo", *arguments, "--csv", tmp_path / "run.csv", timeout=280)
    return result, load_csv(tmp_path / "run.csv")


def test_the_demo_solves_and_converges_in_real_time(tmp_path):
    result, run = demo(tmp_path, "--duration", 6, "--plot", tmp_path / "run.png")
    assert "solving at rate 0.5" in result.stderr
    assert "proved rate 0.5, measured rate" in result.stdout
    assert exceeds_bound(run) is None
    assert largest_error(run) < 0.05
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_lockstep_matches_the_offline_run_and_so_does_its_bag(solved, tmp_path):
    design, bag = solved("three_agent_moving"), tmp_path / "a bag"
    _, run = demo(tmp_path, "--design", design, "--lockstep", "--duration", 6, "--record", bag)
    offline = simulate(design, 6)
    assert exceeds_bound(run) is None
    for over_ros in (run, load_bag(bag)):
        np.testing.assert_allclose(over_ros.energy, offline.energy, rtol=1e-7)
        for name, track in offline.agents.items():
            for part in ("states", "references", "inputs", "modes"):
                np.testing.assert_allclose(
                    getattr(over_ros.agents[name], part), getattr(track, part), atol=1e-12
                )
    assert "storage_identifier: mcap" in (bag / "metadata.yaml").read_text()
    with open(next(bag.glob("*.mcap")), "rb") as file:
        decoded = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages(
            ["/robot2/measurement"]
        )
        assert next(decoded).decoded_message.state == [-2, 1, 2]
    ccm("report", bag, "-o", tmp_path / "page.html")
    assert "stayed under its proved bound" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
def test_wheeled_robots_start_from_rest_and_stop_again_over_odom_and_cmd_vel(solved, tmp_path):
    result, run = demo(
        tmp_path, "--design", solved("diff_drive_trip"), "--lockstep", "--period", 0.04
    )
    assert "unproved for" in result.stdout
    assert "starts outside the proved region" in result.stderr
    assert largest_error(run) < 0.02
    assert run.agents["robot1"].modes[[0, len(run.times) // 2, -1]].tolist() == [
        Mode.UNPROVED,
        Mode.TRACKING,
        Mode.UNPROVED,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sim", "mujoco"])
def test_a_model_of_bases_runs_on_realistic_ones(solved, tmp_path, backend):
    if backend == "mujoco":
        pytest.importorskip("mujoco")
    timing = ("--lockstep",) * (backend == "mujoco")
    arguments = ("--backend", backend, "--duration", 6, "--base-delay", 0.09, *timing)
    result, run = demo(tmp_path, "--design", solved("field_trio"), *arguments)
    assert result.stderr.count("a delay of 0.090 s") == 3
    for track in run.agents.values():
        assert (position_errors(track)[0], track.states[0, 3]) == pytest.approx((0.3, 0))
        assert position_errors(track)[-1] < 0.02


@pytest.mark.slow
def test_a_robot_that_ends_far_off_fails_the_demo_and_both_its_records(tmp_path):
    design, records = ROOT / "test/data/verdicts/far_start.json", ("run.csv", "bag")
    timing = ("--lockstep", "--period", 0.1, "--duration", 16)
    outputs = ("--csv", records[0], "--record", records[1])
    results = [ccm_process("demo", "--design", design, *timing, *outputs, cwd=tmp_path, status=1)]
    results += [ccm("report", record, cwd=tmp_path) for record in records]
    for result in results:
        assert "failed: robot1 does not converge: y is off by 6." in result.stdout


@pytest.mark.slow
def test_a_model_with_no_certificate_ends_the_demo_with_the_reason():
    assert "none exists" in ccm_process("demo", "--rate", 1.1, status=1).stderr


@pytest.mark.parametrize(
    ("moment", "target", "number", "status"),
    [
        ("are moving", "group", signal.SIGINT, 130),
        pytest.param("ready", "group", signal.SIGINT, 130, marks=pytest.mark.slow),
        pytest.param("are moving", "demo", signal.SIGTERM, 143, marks=pytest.mark.slow),
        pytest.param("are moving", "demo", signal.SIGKILL, -9, marks=pytest.mark.slow),
        pytest.param("are moving", "child", signal.SIGSEGV, 1, marks=pytest.mark.slow),
    ],
)
def test_an_interrupt_or_a_crash_leaves_no_traceback_and_no_process(
    tmp_path, moment, target, number, status
):
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True, "cwd": tmp_path}
    with subprocess.Popen(
        [*CCM, "demo", "--duration", "60"], env=os.environ | {"TMPDIR": str(tmp_path)}, **options
    ) as process:
        next(line for line in process.stderr if moment in line)
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) >= 5
        if target == "child":
            next(child for child in family if "__ns:=/robot2" in child.cmdline()).send_signal(
                number
            )
        else:
            (os.killpg if target == "group" else os.kill)(process.pid, number)
        rest = process.stderr.read()
    assert process.returncode == status
    assert "Traceback" not in rest
    assert ("/robot2/controller was killed by SIGSEGV" in rest) == (target == "child")
    assert survivors(family) == []
