"""Choosing the source that an agent follows: one of the topics or robot names in a file."""

import re
from collections.abc import Collection, Iterable, Sequence

from ccm_core import InputError
from ccm_core.internal import shorten

_MAX_LISTED = 12  # names in one message


def listing(names: Iterable[str]) -> str:
    """Join the first few names for a one-line message."""
    names = list(names)
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more


def parts_of(source: str) -> list[str]:
    return re.findall(r'[^/.:\s"]+', source)


def owned_by(name: str, sources: Iterable[str], agents: Collection[str] = ()) -> list[str]:
    """The sources with this name as a part, as /robot1/odom; in any case unless another agent's."""
    lower = name.lower()
    return [
        source
        for source in sources
        if lower in source.lower()
        and any(p == name or (p.lower() == lower and p not in agents) for p in parts_of(source))
    ]


def numbered_as(name: str, sources: Sequence[str], agents: Collection[str]) -> list[str]:
    """Match by number: source 2 is robot2. Nothing matches if source 0 might be robot1."""

    def number(text: str) -> int | None:
        digits = text[len(text.rstrip("0123456789")) :]
        return int(digits[-18:]) if digits else None

    if not all(re.fullmatch(r"[0-9]{1,18}", source) for source in sources):
        return []
    if 0 in map(int, sources) and 0 not in map(number, agents):
        return []
    return [source for source in sources if int(source) == number(name)]


def choose_topic(
    origin: str, topics: Sequence[str], agent: str, topic: str | None, robot: str | None
) -> str:
    """The topic that the model names, or else the only one of the robot, or the only one at all."""
    if topic is not None:
        found = [own for own in topics if own.strip("/") == topic.strip("/")]
        found = found or [own for own in topics if own.strip("/") == f"{robot or agent}/{topic}"]
        if not found:
            raise InputError(
                f"{origin}: there are no poses on {shorten(topic)}, only on {listing(topics)}"
            )
        return found[0]
    found = owned_by(robot or agent, topics)
    if robot is not None and not found:
        raise InputError(f"{origin}: no topic is {shorten(robot)}'s; it has {listing(topics)}")
    found = found or list(topics)
    if len(found) > 1:
        raise InputError(
            f"{origin}: {agent} could follow any of {listing(found)}; "
            f"choose in the reference, as in `topic: {found[0]}`"
        )
    return found[0]
