"""Gazebo, and the bridge to it."""

from collections.abc import Iterator

from ccm._doctor.finding import NOTE, OK, Finding
from ccm._gazebo.finding import GET_GAZEBO, find_gazebo, has_ros_gz_bridge
from ccm_core import InputError


def gazebo_findings() -> Iterator[Finding]:
    try:
        gazebo = find_gazebo()
    except InputError as error:
        state = str(error).removesuffix(f": {GET_GAZEBO}")
        yield Finding(NOTE, "Gazebo", f"{state}; needed only for that backend", GET_GAZEBO)
    else:
        bridge = "ros_gz_bridge" if has_ros_gz_bridge() else "ccm's own bridge"
        yield Finding(OK, "Gazebo", f"{gazebo}; runs will use {bridge}")
