"""Whether any base subscribes to a robot's commands, in words for its status."""

from collections.abc import Sequence
from typing import Any

from ccm_core.internal import PLAIN, STAMPED, endpoints, node_of


def short_type(kind: str) -> str:
    return kind.rpartition("/")[2]


def listener_problem(topics: Sequence[tuple[str, str | None, Sequence[Any]]]) -> str:
    """Each topic comes with the type that is sent there, if any, and the bases that listen."""
    others = [
        (name, sent, end) for name, sent, ends in topics for end in ends if end.topic_type != sent
    ]
    is_heard = len(others) < sum(len(ends) for _, _, ends in topics)
    for name, sent, end in others:
        wanted = f"{node_of(end)} listens to {name} for {short_type(end.topic_type)}"
        if sent in (PLAIN, STAMPED) and end.topic_type in (PLAIN, STAMPED):
            flag = str(end.topic_type == STAMPED).lower()
            return f"{wanted}, not {short_type(sent)}; if it is the base, set stamped_twist:={flag}"
        if is_heard:
            continue
        if end.topic_type != endpoints.DRIVE.type:
            return f"{wanted}, which the robot does not send there"
        advice = "cars send that on the topic `drive`" if sent else "install ackermann_msgs"
        return f"{wanted}: {advice}"
    return "" if is_heard else f"no base listens to {' or '.join(name for name, *_ in topics)}"
