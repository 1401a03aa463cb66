"""The variables by which nodes find each other, as the installed ROS reads them."""

import os
import re
from collections.abc import Iterator

from ccm._doctor.finding import NOTE, OK, PROBLEM, Finding
from ccm._fleet.discovery import LOCALHOST_ONLY, RANGE
from ccm_core.internal import STATIC_PEERS, ros_reads, static_peers, unresolved_words

_MAX_DOMAIN_ID = 232  # the highest domain id whose DDS ports fit in 16 bits


def _domain() -> Finding:
    name = "ROS_DOMAIN_ID"
    text = os.environ.get(name) or "0"
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) > _MAX_DOMAIN_ID:
        return Finding(PROBLEM, name, f"{text!r} is not a domain id", f"export {name}=<0 to 101>")
    if int(text):
        return Finding(OK, name, text)
    fix = f"in the field, export the same {name}=<1 to 101> on every machine"
    return Finding(NOTE, name, "0, which any ROS machine nearby shares", fix)


def _discovery(given: dict[str, str]) -> Iterator[Finding]:
    reach, fix = given.get(RANGE, "SUBNET"), f"export {RANGE}=SUBNET, or LOCALHOST"
    peers = static_peers() if STATIC_PEERS in given and reach in ("SUBNET", "LOCALHOST") else {}
    for name in (name for name, address in peers.items() if address is None):
        advice = "switch it on, or list its address; ccm leaves it out, and other nodes fail"
        yield Finding(PROBLEM, "discovery", unresolved_words(name), advice)
    found = ", ".join(name for name, address in peers.items() if address)
    if given.get(LOCALHOST_ONLY) == "1":
        yield Finding(NOTE, "discovery", "this machine only", f"for robots, unset {LOCALHOST_ONLY}")
    elif reach == "OFF":
        yield Finding(PROBLEM, "discovery", f"{RANGE}=OFF: nodes cannot find each other", fix)
    elif reach not in ("SUBNET", "LOCALHOST", "SYSTEM_DEFAULT"):
        yield Finding(PROBLEM, "discovery", f"{RANGE}={reach} is unknown, so LOCALHOST holds", fix)
    elif reach == "LOCALHOST" and not found:
        yield Finding(
            NOTE,
            "discovery",
            "this machine and any that list it; at most 32 processes without a Fast DDS profile",
            f"for robots, export {RANGE}=SUBNET or list them in {STATIC_PEERS}",
        )
    else:
        yield Finding(OK, "discovery", reach + f", and the peers {found}" * bool(found))


def network_findings() -> Iterator[Finding]:
    yield _domain()
    given = {}
    for name, fix in (
        (RANGE, f"export {LOCALHOST_ONLY}=1 to stay on this machine"),
        (STATIC_PEERS, "use multicast, or list the peers in your DDS's own profile"),
        (LOCALHOST_ONLY, f"export {RANGE}=LOCALHOST to stay on this machine"),
    ):
        if (value := os.environ.get(name)) and ros_reads(name) is False:
            yield Finding(NOTE, name, "set, but this release of ROS ignores it", fix)
        elif value:
            given[name] = value
    yield from _discovery(given)
