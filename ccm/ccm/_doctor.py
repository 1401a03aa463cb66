"""`ccm doctor`: what is installed and set, and how to mend what is not."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from ccm._fleet.discovery import loopback_environment, own_domain
from ccm._ros_setup import (
    CHOOSE_ONE_ROS,
    INSTALL_ROS,
    is_installed,
    messages_are_current,
    ros_conflict,
    uses_wheels,
)

OK, NOTE, PROBLEM = "ok", "note", "problem"
_PROBE = (
    "import rclpy, ccm_msgs.msg as m; rclpy.init(); "
    "rclpy.create_node('ccm_doctor').create_publisher(m.Command, 'probe', 1); "
    "print(rclpy.get_rmw_implementation_identifier())"
)


@dataclass(frozen=True)
class Finding:
    level: str
    topic: str
    state: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.level:8}{self.topic}: {self.state}" + (
            f"\n        fix: {self.fix}" if self.fix else ""
        )


def findings() -> Iterator[Finding]:
    yield from _ros()
    yield from _solvers()
    yield from _discovery()
    for module, use, package in (
        ("mujoco", "the MuJoCo backend", "mujoco"),
        ("distributed", "--scheduler", '"dask[distributed]"'),
        ("rosbags", "bags", "rosbags"),
    ):
        is_there = is_installed(module)
        yield Finding(
            OK if is_there else NOTE,
            module,
            "installed" if is_there else f"missing; needed only for {use}",
            "" if is_there else f"pip install {package}",
        )
    for program, use, package in (
        ("ros2", "ros2 launch", "ros-base"),
        ("gz", "Gazebo", "ros-gz"),
        ("rviz2", "RViz", "rviz2"),
    ):
        path = shutil.which(program)
        fix = "" if path else f"apt install ros-$ROS_DISTRO-{package}, and source ROS"
        yield Finding(
            OK if path else NOTE, program, path or f"not on PATH; needed only for {use}", fix
        )


def _ros() -> Iterator[Finding]:
    if not is_installed("rclpy"):
        yield Finding(
            NOTE,
            "ROS 2",
            "rclpy is missing; synthesis and offline simulation work without it",
            INSTALL_ROS,
        )
        return
    if conflict := ros_conflict():
        yield Finding(PROBLEM, "ROS 2", conflict, CHOOSE_ONE_ROS)
        return
    yield Finding(
        OK,
        "ROS 2",
        "from its PyPI wheels" if uses_wheels() else os.environ.get("ROS_DISTRO", "installed"),
    )
    if not messages_are_current():
        yield Finding(
            NOTE,
            "ccm_msgs",
            "not built, or out of date",
            "run `ccm demo` once, or `colcon build` in a workspace",
        )
        return
    with own_domain() as domain:
        try:
            probe = subprocess.run(
                [sys.executable, "-c", _PROBE],
                env=loopback_environment(domain),
                capture_output=True,
                text=True,
                timeout=30,
                check=False,
            )
            problem = (
                (probe.stderr.strip().splitlines() or ["no message"])[-1]
                if probe.returncode
                else ""
            )
        except subprocess.TimeoutExpired:
            problem = "no answer in 30 s"
    if problem:
        yield Finding(
            PROBLEM,
            "DDS",
            f"a node cannot start: {problem}",
            "check RMW_IMPLEMENTATION, and build ccm_msgs with this ROS",
        )
    else:
        yield Finding(OK, "DDS", f"a node with ccm_msgs starts on {probe.stdout.strip()}")


def _solvers() -> Iterator[Finding]:
    for name in ("cvxpy", "clarabel"):
        if not is_installed(name):
            yield Finding(PROBLEM, name, "missing; synthesis needs it", f"pip install {name}")
            return
        yield Finding(OK, name, metadata.version(name))
    from ccm_synthesis.internal import mosek_problem

    if (problem := mosek_problem()) is None:
        yield Finding(OK, "MOSEK", "licensed, and used by default")
    else:
        fix = (
            "optional: pip install mosek, and put a licence in ~/mosek/mosek.lic "
            "or name it in MOSEKLM_LICENSE_FILE"
        )
        yield Finding(NOTE, "MOSEK", f"{problem}; Clarabel is used", fix)


def _discovery() -> Iterator[Finding]:
    domain = os.environ.get("ROS_DOMAIN_ID", "")
    if domain and not (domain.isascii() and domain.isdigit() and int(domain[:9]) <= 232):
        yield Finding(
            PROBLEM,
            "ROS_DOMAIN_ID",
            f"{domain!r} is not a domain id",
            "export ROS_DOMAIN_ID=<0 to 101>",
        )
    elif domain.strip("0"):
        yield Finding(OK, "ROS_DOMAIN_ID", domain)
    else:
        yield Finding(
            NOTE,
            "ROS_DOMAIN_ID",
            "0, which any ROS machine nearby shares",
            "in the field, export the same ROS_DOMAIN_ID=<1 to 101> on every machine",
        )
    variable = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    reach, peers = os.environ.get(variable) or "SUBNET", os.environ.get("ROS_STATIC_PEERS", "")
    if reach not in ("SUBNET", "LOCALHOST", "SYSTEM_DEFAULT"):
        yield Finding(
            PROBLEM,
            "discovery",
            f"{variable}={reach}: nodes cannot find each other",
            f"export {variable}=SUBNET, or LOCALHOST",
        )
    elif (reach == "LOCALHOST" and not peers) or os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        fix = (
            "for robots, unset ROS_LOCALHOST_ONLY, "
            f"and export {variable}=SUBNET or list them in ROS_STATIC_PEERS"
        )
        yield Finding(
            NOTE,
            "discovery",
            "this machine only, and at most 32 processes without a Fast DDS profile",
            fix,
        )
    else:
        yield Finding(OK, "discovery", reach + (f", and the peers {peers}" if peers else ""))
