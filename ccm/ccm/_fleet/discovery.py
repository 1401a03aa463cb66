"""DDS discovery for a run: a free domain id, loopback only, and a profile for large fleets."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ccm_core import RunError
from ccm_core.internal import STATIC_PEERS, profile_variables, ros_reads

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
LOCALHOST_ONLY = "ROS_LOCALHOST_ONLY"  # the older variable, which Humble reads
_DEFAULT_PEERS = 32  # processes that LOCALHOST discovery finds with no profile
# Discovery grows as the square of the fleet. With Fast DDS's defaults, 40 robots on two cores
# overflow its sockets, let its leases run out, and break its shared-memory ports.
_PROFILE = """<?xml version="1.0"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
      <maxInitialPeersRange>{peers}</maxInitialPeersRange>
      {interfaces}
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="many_processes" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>roomy</transport_id></userTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>{address}</address></udpv4></locator>
      </defaultUnicastLocatorList>
      <builtin>
        <mutation_tries>{peers}</mutation_tries>
        <discovery_config><leaseDuration><sec>300</sec></leaseDuration></discovery_config>
      </builtin>
      <propertiesPolicy><properties>
        <property><name>fastdds.type_propagation</name><value>disabled</value></property>
      </properties></propertiesPolicy>
    </rtps>
  </participant>
</profiles>
"""
_LOOPBACK = {
    "address": "127.0.0.1",
    "interfaces": "<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>",
}
_EVERY_INTERFACE = {"address": "0.0.0.0", "interfaces": ""}


@contextmanager
def own_domain() -> Iterator[int]:
    """Reserve a domain id that no other ccm run on this machine is using."""
    for domain in random.sample(range(20, 100), 80):
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                lock.bind(f"\0ccm-ros-domain-{domain}")
            except OSError:
                continue
            yield domain
            return
    raise RunError("no ROS domain id is free; set ROS_DOMAIN_ID")


def loopback_environment(domain: int | str) -> dict[str, str]:
    dropped = (STATIC_PEERS, LOCALHOST_ONLY, "ROS_DISCOVERY_SERVER")
    inherited = {k: v for k, v in os.environ.items() if k not in dropped}
    # Humble reads only the older variable, and Kilted only the newer. Jazzy warns of the older.
    older = {} if ros_reads(RANGE) and ros_reads(LOCALHOST_ONLY) else {LOCALHOST_ONLY: "1"}
    return inherited | older | {"ROS_DOMAIN_ID": str(domain), RANGE: "LOCALHOST"}


def roomy_profile(processes: int, scratch: Path, is_local: bool = False) -> dict[str, str]:
    """Variables that let Fast DDS find more than 32 processes when discovery is LOCALHOST.

    Static peers, and machines that list this one, are still reached, unless the run `is_local`.
    """
    if not (is_local or os.environ.get(RANGE) == "LOCALHOST") or processes < _DEFAULT_PEERS - 4:
        return {}
    if os.environ.get(LOCALHOST_ONLY) == "1" and ros_reads(LOCALHOST_ONLY):
        is_local = True
    path, reach = scratch / "fastdds.xml", _LOOPBACK if is_local else _EVERY_INTERFACE
    path.write_text(_PROFILE.format(peers=processes + 8, **reach), encoding="utf-8")
    return profile_variables(path)
