"""ROS_STATIC_PEERS. Fast DDS makes no node at all if one of them has no IPv4 address."""

import os
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ccm_core._errors import shorten

STATIC_PEERS = "ROS_STATIC_PEERS"
_MAX_PARALLEL_LOOKUPS = 64  # threads that resolve host names


def _address(name: str) -> str | None:
    try:
        return socket.gethostbyname(name)
    except (OSError, ValueError):
        return None


def static_peers() -> dict[str, str | None]:
    """Each peer's address, or None. Looking up a host that is switched off can take seconds."""
    names = [name for word in os.environ.get(STATIC_PEERS, "").split(";") if (name := word.strip())]
    with ThreadPoolExecutor(_MAX_PARALLEL_LOOKUPS) as pool:
        return dict(zip(names, pool.map(_address, names), strict=True))


def unresolved_words(name: str) -> str:
    hint = "; separate peers with semicolons" * any(mark in name for mark in ", ")
    return f"{shorten(name, 255)} in {STATIC_PEERS} does not resolve to an IPv4 address{hint}"


def resolved_peers(warn: Callable[[str], None]) -> dict[str, str]:
    """The variable with only the peers that resolve, so one absent robot cannot block a stop."""
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return {}
    peers = static_peers()
    for name in (name for name, address in peers.items() if address is None):
        warn(f"warning: {unresolved_words(name)}. It is left out, and may not be reached")
    return {STATIC_PEERS: ";".join(filter(None, peers.values()))} if peers else {}
