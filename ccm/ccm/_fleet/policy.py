"""An SROS 2 policy for a fleet: one enclave for the base station, and one for each robot."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ccm_core.internal import Endpoint, endpoints

_TO_A_ROBOT = (endpoints.METRIC, endpoints.REFERENCE)
_FROM_THE_STATION = (*_TO_A_ROBOT, endpoints.PATH)
_FROM_THE_BASE = (endpoints.ODOMETRY, endpoints.MEASUREMENT)
_TO_THE_BASE = (endpoints.CMD_VEL, endpoints.DRIVE)
_FROM_A_ROBOT = (*_FROM_THE_BASE, *_TO_THE_BASE, endpoints.STATE, endpoints.COMMAND)
_STOP_TOPICS = (endpoints.HALT, endpoints.RELEASE, endpoints.STOPS)
_PATHS = (endpoints.FLEET_PATH, endpoints.GOAL)
_NEWS = (endpoints.STATION, endpoints.DESIGN, endpoints.PLAN, endpoints.MARKERS)
_STATION_TOPICS = (*_STOP_TOPICS, *_PATHS, *_NEWS)
_ROBOTS_REPORTS = (endpoints.DIAGNOSTICS, endpoints.STATION_ECHO)
_STOP_SERVICES = (endpoints.STOP, endpoints.RESUME)
# A node does not start unless it may use these.
_EVERY_NODE = ("/rosout", "/parameter_events")


def _names(points: Iterable[Endpoint], fleet: str, robots: Sequence[str] = ("",)) -> list[str]:
    return [point.name(robot, fleet) for point in points for robot in robots]


def _frames(*spaces: str) -> list[str]:
    """The tf topics: the shared ones, and those in these namespaces."""
    topics = (endpoints.TF, endpoints.TF_STATIC)
    return [name for space in dict.fromkeys(("", *spaces)) for name in _names(topics, space)]


def _profile(enclaves: Element, path: str, node: str) -> Element:
    profiles = SubElement(SubElement(enclaves, "enclave", path=path), "profiles")
    return SubElement(profiles, "profile", ns=path, node=node)


def _allow(profile: Element, kind: str, verbs: str, *names: str) -> None:
    group = SubElement(profile, f"{kind}s", dict.fromkeys(verbs.split(), "ALLOW"))
    for name in names:
        SubElement(group, kind).text = name


def _station(enclaves: Element, fleet: str, robots: Sequence[str]) -> None:
    profile = _profile(enclaves, f"{fleet}/ccm", "station")
    own = (*_names(_STATION_TOPICS, fleet), *_names(_FROM_THE_STATION, fleet, robots))
    _allow(profile, "topic", "publish subscribe", *_EVERY_NODE, *own)
    heard = _names((endpoints.CLOCK, *_ROBOTS_REPORTS), fleet)
    _allow(profile, "topic", "subscribe", *heard, *_names(_FROM_A_ROBOT, fleet, robots))
    _allow(profile, "topic", "subscribe", *_frames(fleet, *(f"{fleet}/{r}" for r in robots)))
    # The `ros2` command makes a node, which has services of its own.
    _allow(profile, "service", "reply request", f"{fleet}/ccm/*", "/_ros2cli_*")
    parameters = (f"{fleet}/{robot}/controller/*" for robot in robots)
    _allow(profile, "service", "request", *_names(_STOP_SERVICES, fleet, robots), *parameters)
    _allow(profile, "action", "execute call", endpoints.SYNTHESIZE_ACTION.name(fleet=fleet))


def _robot(enclaves: Element, fleet: str, robot: str) -> None:
    profile = _profile(enclaves, f"{fleet}/{robot}", "controller")
    _allow(
        profile, "topic", "publish subscribe", *_EVERY_NODE, *_names(_FROM_A_ROBOT, fleet, [robot])
    )
    _allow(profile, "topic", "publish", *_names(_ROBOTS_REPORTS, fleet))
    heard = _names(
        (*_TO_A_ROBOT, *_STOP_TOPICS, endpoints.STATION, endpoints.CLOCK), fleet, [robot]
    )
    # Any robot's state, since `ccm change` may give it other neighbours.
    _allow(profile, "topic", "subscribe", *heard, endpoints.STATE.name("*", fleet))
    _allow(profile, "topic", "subscribe", *_frames(f"{fleet}/{robot}"), f"{fleet}/{robot}/*pose")
    _allow(profile, "service", "reply", f"{fleet}/{robot}/*")


def policy_text(robots: Sequence[str], fleet: str) -> str:
    """`fleet` is the fleet's namespace, as in /north."""
    policy = Element("policy", version="0.2.0")
    enclaves = SubElement(policy, "enclaves")
    _station(enclaves, fleet, robots)
    for robot in robots:
        _robot(enclaves, fleet, robot)
    indent(policy)
    return tostring(policy, encoding="unicode") + "\n"
