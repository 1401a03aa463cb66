"""The agents of a design: whose law each has, whom it hears, and what is its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ccm_core._design.guidance import Guidance
from ccm_core._design.law import Law, Link
from ccm_core._design.share import check_agent_name, read_amplification, read_radius, read_start
from ccm_core._errors import unknown_name
from ccm_core._io.json_fields import Field, encode_bound


@dataclass(frozen=True)
class AgentEntry:
    """An agent in a design: the index of its law, and the agents that it hears."""

    law: int
    neighbours: tuple[str, ...]
    start: tuple[float, ...] = ()
    """The x, y and yaw at which the model places a robot that has odometry."""
    radius: float = 0.0
    guidance: Guidance | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Those in which the agents with its law differ."""
    links: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By neighbour, the values that the link sets."""
    relayed: Mapping[str, str] = field(default_factory=dict)
    """The rest of a group that shares a metric, each with the neighbour that relays its state."""
    amplification: float = 1.0

    def to_json(self) -> dict[str, Any]:
        entries = {key: value for key, value in list(vars(self).items())[2:] if value}
        if self.guidance:
            entries["guidance"] = self.guidance.to_json()
        if entries.pop("amplification") != 1:
            entries["amplification"] = encode_bound(self.amplification)
        return {"law": self.law, "neighbours": list(self.neighbours), **entries}


def _numbers(source: Field) -> dict[str, float]:
    return {name: value.number() for name, value in source.items()}


def _member(source: Field, laws: Sequence[Law]) -> AgentEntry:
    law, neighbours = source["law"].integer(0, len(laws) - 1), source["neighbours"].texts()
    readers: dict[str, Callable[[Field], Any]] = {
        "start": lambda _: read_start(source),
        "radius": lambda _: read_radius(source),
        "guidance": lambda own: Guidance.from_json(own, neighbours, len(laws[law].metric.states)),
        "parameters": _numbers,
        "links": lambda own: {name: _numbers(link) for name, link in own.items()},
        "relayed": lambda own: {name: neighbour.text() for name, neighbour in own.items()},
        "amplification": lambda _: read_amplification(source),
    }
    given = {key: readers[key](source[key]) for key in source.value if key in readers}
    return AgentEntry(law, neighbours, **given)


def read_members(
    source: Field, laws: Sequence[Law], links: Mapping[tuple[int, int], Link]
) -> dict[str, AgentEntry]:
    members = {check_agent_name(n, entry): _member(entry, laws) for n, entry in source.items()}
    if not members:
        source.fail("there is no agent")
    for name, member in members.items():
        law = laws[member.law]
        if law.equations and {*law.equations.varying} - member.parameters.keys():
            source[name].fail("it lacks a parameter that its equations read")
        for other in (*member.neighbours, *member.relayed):
            if other not in members or other == name:
                source[name].fail(unknown_name("neighbour", other, members))
            if (member.law, members[other].law) not in links:
                source[name].fail(f"there is no link for its neighbour {other}")
        for other in member.neighbours if law.equations else ():
            theirs = members[other]
            given = *theirs.parameters, *member.links.get(other, ())
            law.check_neighbour(laws[theirs.law].metric, source, given)
    return members
