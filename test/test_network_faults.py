"""Each robot in a network namespace of its own. The plant is on the base station, so faults hit
the robots' measurements and commands as well as their links, which is harsher than the field."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from ccm._fleet.discovery import loopback_environment
from ccm._fleet.options import FleetOptions
from ccm._fleet.processes import fleet_processes
from ccm._fleet.supervision import ProcessGroup
from ccm_core.internal import Mode, end_children, endpoints, start_child
from support.namespaces import hosts_or_skip

pytestmark = [pytest.mark.slow, pytest.mark.real_time]

ROBOTS = ("robot1", "robot2", "robot3")


class Field:
    def __init__(self, hosts, fleet, console, processes, log):
        self.hosts, self.fleet, self.console, self.processes = hosts, fleet, console, processes
        self.log = log

    def start(self, label):
        host = label.split("/")[1].replace("ccm", "base")
        self.fleet.start([self.processes[label]], self.hosts.prefix(host))

    def kill(self, label):
        self.fleet.children[label].kill()
        self.fleet.children[label].wait()

    def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        for line in self.console.stdout:
            seen = json.loads(line)
            if all(
                "time" in seen.get(robot, {}) and "mode" in seen[robot] for robot in ROBOTS
            ) and condition(seen):
                return seen
            assert time.monotonic() < deadline, line + self.log.read_text()[-3000:]
        raise AssertionError("the console ended")

    def call(self, service, robot=""):
        self.console.stdin.write(f"{service.name(robot)}\n")
        self.console.stdin.flush()

    def restart_from_far(self):
        self.call(endpoints.RESET)
        self.until(lambda seen: any(seen[robot]["time"] < 1 for robot in ROBOTS))

    def until_converged(self, after):
        def is_done(robot):
            return (
                robot["time"] > after
                and robot["command_mode"] == Mode.TRACKING
                and robot["command_energy"] < 1e-5
            )

        return self.until(lambda seen: all(is_done(seen[robot]) for robot in ROBOTS))


@pytest.fixture(scope="module")
def field(tmp_path_factory, saved):
    folder = tmp_path_factory.mktemp("field")
    with ExitStack() as stack:
        hosts = stack.enter_context(hosts_or_skip("base", *ROBOTS))
        environment = loopback_environment(7) | {
            "ROS_HOME": str(folder),
            "ROS_LOG_DIR": str(folder),
        }
        fleet = stack.enter_context(
            ProcessGroup(folder, environment, stack.enter_context(open(folder / "output.log", "w")))
        )
        processes = {
            p.label: p
            for p in fleet_processes(
                FleetOptions(design=str(saved("diff_drive")), period=0.02), folder
            )
        }
        for robot in ROBOTS:
            node = processes[f"/{robot}/controller"]
            processes[node.label] = replace(node, parameters={"period": 0.02})
        command = [
            *hosts.prefix("base"),
            sys.executable,
            str(Path(__file__).parent / "support/console.py"),
            *ROBOTS,
        ]
        console = start_child(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        stack.callback(end_children, [console], 5)
        made = Field(hosts, fleet, console, processes, folder / "output.log")
        for label in processes:
            made.start(label)
        made.until(lambda seen: all(seen[robot]["time"] > 1 for robot in ROBOTS))
        yield made
    assert "Traceback" not in (folder / "output.log").read_text()


def test_the_fleet_converges_with_30_per_cent_of_packets_lost(field):
    field.restart_from_far()
    for host in ("base", *ROBOTS):
        field.hosts.lose(host, 30)
    try:
        field.until(lambda seen: seen["robot2"]["command_energy"] > 1e-3)
        field.until_converged(after=2)
    finally:
        for host in ("base", *ROBOTS):
            field.hosts.lose(host, 0)


def test_the_fleet_converges_after_a_partition_of_5_seconds(field):
    field.hosts.lose("robot3", 100)
    try:
        halted = field.until(lambda seen: float(seen["robot2"]["age/robot3"]) > 3.5)["robot2"]
        seen = field.until(lambda seen: float(seen["robot2"]["age/robot3"]) > 5)
    finally:
        field.hosts.lose("robot3", 0)
    # The plan has halted, and this model's region leaves out rest.
    assert (seen["robot2"]["mode"], seen["robot2"]["proved"]) == ("fallback", "false")
    assert seen["robot2"]["waits_for"] == "robot3"
    assert float(seen["robot2"]["progress"]) == pytest.approx(float(halted["progress"]), abs=0.02)
    # Its base has no time-out, and has driven on with the last command that reached it.
    field.until(lambda seen: "jumped" in seen["robot3"]["hold"])
    field.call(endpoints.FLEET_RESUME)
    going = float(halted["progress"]) + 2
    seen = field.until(lambda seen: float(seen["robot2"]["progress"]) > going)
    field.until_converged(after=seen["robot2"]["time"])


def test_the_fleet_converges_after_kill_9_of_the_synthesis_node_and_a_controller(field):
    field.kill("/ccm/synthesis")
    field.restart_from_far()
    field.until(lambda seen: seen["robot2"]["time"] < 2 and seen["robot2"]["command_energy"] > 1e-3)
    field.kill("/robot2/controller")
    seen = field.until(lambda seen: seen["robot1"]["mode"] == seen["robot3"]["mode"] == "fallback")
    field.start("/robot2/controller")  # as robot.launch.py's respawn does
    # Its base has driven on meanwhile, and how far depends on the time that the start took.
    going = float(seen["robot1"]["progress"]) + 3
    seen = field.until(lambda s: s["robot2"]["hold"] or float(s["robot2"]["progress"]) > going)
    if seen["robot2"]["hold"]:
        field.call(endpoints.RESUME, "robot2")
    seen = field.until(lambda seen: float(seen["robot2"]["progress"]) > going)
    field.until_converged(after=seen["robot1"]["time"])
