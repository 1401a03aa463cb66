"""ROS itself, and the programs that come with it."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

from ccm import _ros_setup
from ccm._doctor.finding import NOTE, OK, PROBLEM, Finding
from ccm._fleet.discovery import loopback_environment, own_domain

_PROBE = (
    "import rclpy, ccm_msgs.msg as m; rclpy.init(); "
    "rclpy.create_node('ccm_doctor').create_publisher(m.Command, 'probe', 1); "
    "print(rclpy.get_rmw_implementation_identifier())"
)


def program_findings() -> Iterator[Finding]:
    for program, use, package in (("ros2", "ros2 launch", "ros-base"), ("rviz2", "RViz", "rviz2")):
        path = shutil.which(program)
        fix = "" if path else f"apt install ros-$ROS_DISTRO-{package}, and source ROS"
        if fix and _ros_setup.uses_wheels():
            fix += "; then set ccm up again, as the wheels do not mix with it"
        state = path or f"not on PATH; needed only for {use}"
        yield Finding(OK if path else NOTE, program, state, fix)


def ros_findings() -> Iterator[Finding]:
    if not _ros_setup.is_installed("rclpy"):
        state = "rclpy is missing; synthesis and offline simulation work without it"
        yield Finding(NOTE, "ROS 2", state, _ros_setup.INSTALL_ROS)
        return
    if conflict := _ros_setup.ros_conflict():
        yield Finding(PROBLEM, "ROS 2", conflict, _ros_setup.CHOOSE_ONE_ROS)
        return
    release = os.environ.get("ROS_DISTRO", "installed")
    yield Finding(OK, "ROS 2", "from its PyPI wheels" if _ros_setup.uses_wheels() else release)
    if not _ros_setup.messages_are_current():
        fix = "run `ccm demo` once, or `colcon build` in a workspace"
        yield Finding(NOTE, "ccm_msgs", "not built, or out of date", fix)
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
            errors = probe.stderr.strip().splitlines() or ["no message"]
            problem = errors[-1] if probe.returncode else ""
        except subprocess.TimeoutExpired:
            problem = "no answer in 30 s"
    if problem:
        fix = "check RMW_IMPLEMENTATION, and build ccm_msgs with this ROS"
        yield Finding(PROBLEM, "DDS", f"a node cannot start: {problem}", fix)
    else:
        yield Finding(OK, "DDS", f"a node with ccm_msgs starts on {probe.stdout.strip()}")
