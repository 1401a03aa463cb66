"""`ccm doctor`: what is installed and set, and how to mend what is not."""

from collections.abc import Iterator

from ccm._doctor.finding import PROBLEM, Finding
from ccm._doctor.gazebo import gazebo_findings
from ccm._doctor.libraries import library_findings
from ccm._doctor.network import network_findings
from ccm._doctor.ros import program_findings, ros_findings

__all__ = ["PROBLEM", "findings"]


def findings() -> Iterator[Finding]:
    yield from ros_findings()
    yield from library_findings()
    yield from network_findings()
    yield from program_findings()
    yield from gazebo_findings()
