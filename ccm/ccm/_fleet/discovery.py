"""Keeping a run's DDS traffic on this machine, in a domain of its own."""

import os
import random
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ccm_core import RunError

_DEFAULT_PEERS = 32
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
# Discovery grows as the square of the fleet. With Fast DDS's defaults, 40 robots on two cores
# overflow its sockets, let its leases run out, and break its shared-memory ports.
_PROFILE = """<?xml version="1.0"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
      <maxInitialPeersRange>{peers}</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="many_processes" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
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


@contextmanager
def own_domain() -> Iterator[int]:
    """A domain id that no other ccm run on this machine holds."""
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
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
    }
    return inherited | {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def roomy_profile(processes: int, scratch: Path, is_local: bool | None = None) -> dict[str, str]:
    """Variables that let Fast DDS find more than 32 processes when discovery is LOCALHOST."""
    if is_local is None:
        is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    if (
        not is_local
        or processes < _DEFAULT_PEERS - 4
        or any(map(os.environ.get, _PROFILE_VARIABLES))
    ):
        return {}
    path = scratch / "fastdds.xml"
    path.write_text(_PROFILE.format(peers=processes + 8), encoding="utf-8")
    return dict.fromkeys(_PROFILE_VARIABLES[: 1 if _has_fast_dds_3() else 2], str(path))


def _has_fast_dds_3() -> bool:
    """Kilted warns of the older variable, which is the only one that Jazzy reads."""
    prefixes = (sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return any((Path(prefix) / "lib" / "libfastdds.so").exists() for prefix in prefixes)
