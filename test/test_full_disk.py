"""Output that cannot be written harms no run, and gives one line and a status of its own."""

import errno
import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from rosbags.highlevel import AnyReader

from ccm_core import InputError
from ccm_core.internal import endpoints
from ccm_station.internal import load_bag
from support.commands import CCM, ccm
from support.ros import controller

pytestmark = [
    pytest.mark.timed,
    pytest.mark.skipif(sys.platform != "linux", reason="/dev/full and prlimit are Linux's"),
]
DESIGN = str(Path(__file__).parent / "releases/ca54165/designs/starter.json")
CHECKER = (sys.executable, "-m", "ccm_proof")


def run(command, redirection, **options):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *map(str, command)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(shell, text=True, timeout=120, check=False, **options)


@pytest.mark.parametrize(
    ("command", "redirection", "cause"),
    [
        ((*CCM, "--help"), ">/dev/full", errno.ENOSPC),
        ((*CCM, "verify", "--json", DESIGN), ">/dev/full", errno.ENOSPC),
        ((*CHECKER, DESIGN), ">/dev/full", errno.ENOSPC),
        ((*CCM, "--version"), ">&-", errno.EBADF),
        pytest.param((*CCM, "schema"), ">&-", errno.EBADF, marks=pytest.mark.slow),
        pytest.param((*CHECKER, "--help"), ">&-", errno.EBADF, marks=pytest.mark.slow),
    ],
)
def test_lost_standard_output_gives_one_line_and_status_2(command, redirection, cause):
    result = run(command, redirection)
    line = f"error: cannot write to standard output: {os.strerror(cause)}\n"
    assert (result.returncode, result.stderr) == (2, line)


def test_a_reader_that_has_left_gives_no_line_and_the_status_of_sigpipe():
    reading, writing = os.pipe()
    os.close(reading)
    result = run((*CCM, "--help"), "", stdout=writing)
    os.close(writing)
    assert (result.returncode, result.stderr) == (128 + signal.SIGPIPE, "")


@pytest.mark.slow
def test_a_failed_proof_keeps_its_status(tmp_path):
    design = json.loads(Path(DESIGN).read_text()) | {"rate": 50}
    (forged := tmp_path / "forged.json").write_text(json.dumps(design))
    result = run((*CHECKER, forged), ">/dev/full")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "standard output" in result.stderr


def test_a_file_that_cannot_be_written_loses_neither_the_verdict_nor_the_next_file(tmp_path):
    picture = tmp_path / "run.svg"
    words = "--duration", 1, "--csv", "/dev/full", "--plot", picture
    result = ccm("simulate", DESIGN, *words, status=2)
    assert "proved rate" in result.stdout
    assert result.stderr.count("error: ") == 1
    assert picture.read_text().endswith("</svg>\n")


@pytest.mark.slow
def test_a_stop_needs_no_output_and_no_folder_for_the_logs(graph, saved):
    graph.watch_diagnostics()
    graph.start(controller("robot1", design=str(saved("three_agent"))))
    graph.until_mode("robot1", "waiting")
    environment = graph.environment | {"ROS_LOG_DIR": "/dev/full/log"}
    assert run((*CCM, "stop"), ">/dev/full 2>&-", env=environment).returncode == 2
    graph.until_mode("robot1", "stopped")


def has_steps(bag):
    with suppress(InputError):
        return load_bag(bag).times[-1] > 0
    return False


def limit_files(process, bag):
    size = (bag / "bag.mcap").stat().st_size
    process.rlimit(resource.RLIMIT_FSIZE, (size + 1000, size + 1000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("harm", "line"),
    [
        (limit_files, f"cannot write the bag: {os.strerror(errno.EFBIG)}"),
        (lambda process, _: process.kill(), "/ccm/recorder was killed by SIGKILL"),
    ],
)
def test_a_run_outlives_its_recording_and_the_bag_opens(tmp_path, harm, line):
    bag, deadline = tmp_path / "bag", time.monotonic() + 100
    words = "--design", DESIGN, "--duration", "5", "--record", bag, "--csv", tmp_path / "run.csv"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*CCM, "demo", *words], **pipes) as demo:
        try:
            assert any("are moving" in said for said in demo.stderr)
            while not has_steps(bag):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            nodes = psutil.Process(demo.pid).children()
            (recorder,) = (p for p in nodes if "__node:=recorder" in p.cmdline())
            harm(recorder, bag)
            out, err = demo.communicate(timeout=100)
        finally:
            demo.terminate()
    assert "Traceback" not in err
    assert [line in said for said in err.splitlines() if "recorder" in said] == [True]
    assert (demo.returncode, "proved rate" in out) == (2, True)
    assert float((tmp_path / "run.csv").read_text().splitlines()[-1].split(",")[0]) > 4.9
    assert 0 < load_bag(bag).times[-1] < 4.9
    with AnyReader([bag]) as reader:
        kinds = [connection.msgtype for connection, _, _ in reader.messages()]
    assert endpoints.COMMAND.type in kinds
