import json
import os
import signal
import subprocess
import sys
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import pytest
import sympy

from ccm._ros_setup import uses_wheels
from ccm_synthesis import synthesize, verify
from support.commands import CCM, ccm, ccm_process

pytestmark = pytest.mark.timed


def test_synthesize_verify_export_simulate_and_report(examples, tmp_path):
    result = ccm("synthesize", examples / "three_agent.yaml", "-o", "d.json", cwd=tmp_path)
    assert result.stdout == ""
    assert "certified: rate 0.5" in result.stderr
    verdict = json.loads(ccm("verify", "d.json", "--json", cwd=tmp_path).stdout)
    assert (verdict["certified"], verdict["rate"]) == (True, 0.5)
    assert 1 < verdict["overshoot"] < 10
    robot = json.loads(ccm("export", "d.json", cwd=tmp_path).stdout)["agents"]["robot1"]
    assert {
        str(v) for row in robot["W"] for entry in row for v in sympy.parse_expr(entry).free_symbols
    } == {"robot1__x"}
    output = ccm(
        "simulate", "d.json", "--duration", 3, "--csv", "r.csv", "--plot", "r.png", cwd=tmp_path
    ).stdout
    assert "proved rate 0.5, measured rate 1." in output
    ccm("report", "r.csv", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["d.json", "r.csv", "r.html", "r.png"]


def test_a_rate_past_the_limit_is_refused_and_no_file_is_written(tmp_path):
    result = ccm("synthesize", "three_agent", "--rate", 1.1, "-o", tmp_path / "d.json", status=1)
    assert "none exists" in result.stderr
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("rationals", ["auto", "python"], ids=["gmpy2", "without_gmpy2"])
def test_a_design_with_one_coefficient_spoiled_fails_verify(saved, tmp_path, rationals):
    environment = os.environ | {"SYMPY_GROUND_TYPES": rationals}
    ccm_process("verify", saved("three_agent"), env=environment)
    document = json.loads(saved("three_agent").read_text())
    term = document["laws"][0]["W"][0]
    term[3] = float(Fraction(term[3])) * 1.01
    (tmp_path / "d.json").write_text(json.dumps(document))
    result = ccm_process("verify", tmp_path / "d.json", "--json", status=1, env=environment)
    assert json.loads(result.stdout)["certified"] is False
    assert "is not proved" in result.stderr


def test_a_failed_run_gives_status_1_and_its_report_names_the_robot_too(tmp_path):
    (tmp_path / "m.yaml").write_text(
        "rate: 0.5\n"
        "types: {p: {states: [x], inputs: [u], dynamics: {x: x + u}, input_limits: {u: [-1, 1]}}}\n"
        "agents: {near: {type: p, initial: {x: 0.5}}, lost: {type: p, initial: {x: 1.01}}}\n"
    )
    synthesize(tmp_path / "m.yaml").save(tmp_path / "d.json")
    said = ccm("simulate", "d.json", "--csv", "r.csv", cwd=tmp_path, status=1).stdout.splitlines()
    assert [line for line in said if "failed" in line] == said[-1:]
    assert said[-1].startswith("failed: lost diverges")
    assert said[-1] in ccm("report", "r.csv", cwd=tmp_path).stdout
    assert "<h1>r: lost failed</h1>" in (tmp_path / "r.html").read_text()


def test_simulate_gives_verifys_reason_for_a_design_that_it_refuses(saved, tmp_path):
    path = tmp_path / "d.json"
    path.write_text(json.dumps(json.loads(saved("three_agent").read_text()) | {"rate": 0.9}))
    output = ccm("simulate", path, "--duration", 1, status=1).stdout
    assert output.splitlines()[-1] == f"failed: not certified: {verify(path).problem}"
    assert "proved rate" not in output


def test_verify_uses_no_solver_and_gives_the_tubes(saved):
    result = ccm_process(
        "verify",
        saved("limits_and_disturbance"),
        "--json",
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    assert "sympy" in result.stderr
    assert "cvxpy" not in result.stderr
    assert set(json.loads(result.stdout)["tubes"]["robot2"]) == {"x", "y", "z"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("synthesize missing.yaml -o old.json", "missing.yaml: cannot read"),
        ("synthesize three_agnet -o old.json", "did you mean 'three_agent'"),
        ("synthesize bad.yaml -o old.json", "bad.yaml:1: rte: unknown key"),
        ("synthesize bad.yaml -o bad.yaml", "already reads or writes"),
        ("synthesize three_agent -o nowhere/d.json", "there is no folder"),
        ("synthesize three_agent -o old.json --rate 0", "positive number"),
        ("verify bad.yaml", "not a design file"),
        ("simulate old.json --plot p.docx", "must end in one of"),
        ("simulate old.json --duration nan", "positive number"),
        ("demo --model bad.yaml", "bad.yaml:1"),
        ("demo --record .", "it exists"),
        ("report bad.yaml", "no header row"),
        ("report .", "not a readable rosbag2"),
        ("expand bad.yaml", "bad.yaml:1"),
        ("identify .", "not a readable rosbag2"),
        ("identify bad.yaml --plot fit.txt", "must end in one of"),
        ("station --model bad.yaml", "bad.yaml:1"),
        ("robot 1st", "cannot name a robot"),
        ("robot robot1 --set period=0.02", "expected the form period:=0.02"),
        ("robot robot1 --set perod:=0.02", "did you mean 'period'"),
        ("robot robot1 --set odometry_origin:=[1,x]", "a list of finite numbers"),
        ("test-drive robot1 -o bag --speed 50", "from 0.01 to 5"),
        ("new bad.yaml", "the file exists"),
    ],
)
def test_bad_input_gives_status_2_and_loses_nothing(tmp_path, arguments, cause):
    files = {"old.json": "{}", "bad.yaml": "rte: 1"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cause in ccm(*arguments.split(), cwd=tmp_path, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_solve_leaves_the_earlier_file_whole(tmp_path, number):
    (tmp_path / "d.json").write_text("earlier")
    command = [
        *CCM,
        "synthesize",
        "planar_quadrotor",
        "--time-limit",
        "60",
        "-o",
        tmp_path / "d.json",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "degree 2" in line)
        process.send_signal(number)
        assert process.stderr.read() == "interrupted\n"
    assert process.returncode == 128 + number
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_doctor_gives_a_fix_for_each_thing_amiss():
    assert "a node with ccm_msgs starts" in ccm_process("doctor").stdout
    amiss = {"ROS_DOMAIN_ID": "300", "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}
    lines = ccm_process("doctor", env=os.environ | amiss, status=1).stdout.splitlines()
    assert sum(line.startswith("problem") for line in lines) == 2
    assert any("MOSEK" in line for line in lines)
    assert all(
        "fix:" in after
        for line, after in zip(lines, [*lines[1:], ""], strict=True)
        if line.startswith(("problem", "note"))
    )


@pytest.mark.skipif(not uses_wheels(), reason="needs ROS from its wheels")
def test_a_ros_sourced_over_the_wheels_is_named(tmp_path):
    (tmp_path / "rclpy").symlink_to(Path(find_spec("rclpy").origin).parent)
    sourced = os.environ | {"PYTHONPATH": str(tmp_path)}
    expected = f"another is sourced, in {tmp_path}"
    assert expected in ccm_process("demo", env=sourced, status=2).stderr
    assert expected in ccm_process("doctor", env=sourced, status=1).stdout


def test_setup_stops_if_python_cannot_import_the_sourced_ros(examples, tmp_path):
    command = ["make", "-f", examples.parent / "Makefile", ".venv/.extra"]
    result = subprocess.run(
        [*command, f"PYTHON={sys.executable} -I -S", f"AMENT_PREFIX_PATH={tmp_path}"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.returncode
    assert "cannot import rclpy: ModuleNotFoundError" in result.stderr
    assert not (tmp_path / ".venv").exists()


def test_the_installed_command_works_from_any_folder_with_nothing_sourced(tmp_path):
    folder, bare = Path(sys.executable).parent, {"PATH": "/usr/bin:/bin"}
    imports = "import rclpy, ccm_msgs.msg, ccm_core, ccm_synthesis, ccm_sim, ccm_node_controller"
    for command in ([folder / "ccm", "new"], [sys.executable, "-c", imports]):
        subprocess.run(command, cwd=tmp_path, env=bare, check=True, timeout=60)
    assert (tmp_path / "fleet.yaml").exists()


def test_the_lqr_example_says_what_happens(examples):
    output = subprocess.run(
        [sys.executable, examples / "compare_lqr.py"],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    ).stdout
    assert "[0.2, -0.2, 1.0]" in output
    assert output.count("ccm converges") == 3
    assert 1 <= output.count("LQR converges") < 3


@pytest.mark.parametrize("method", ["__init__", "__del__"])
def test_an_interrupt_while_an_object_is_made_or_finalized_still_ends_the_command(method):
    program = f"""
import signal, time
from ccm import _cli

class Handle:
    def __init__(self):
        self.interrupt("__init__")
        self.pointer = 1
    def __del__(self):
        self.interrupt("__del__")
        del self.pointer
    def interrupt(self, method):
        if method == {method!r}:
            signal.raise_signal(signal.SIGINT)

def run():
    Handle()
    time.sleep(20)
    return 0

_cli._run = run
_cli.main()
"""
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60, check=False
    )
    assert (result.returncode, result.stderr) == (130, "interrupted\n")
