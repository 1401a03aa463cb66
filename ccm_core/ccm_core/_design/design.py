"""The design and its file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ccm_core._design.equations import Equations
from ccm_core._design.law import GAINS, Law, Link
from ccm_core._design.share import (
    Peer,
    Share,
    check_agent_name,
    check_format,
    headings_in,
    read_radius,
    read_start,
)
from ccm_core._errors import InputError, unknown_name
from ccm_core._io import size_limits
from ccm_core._io.files import PathLike, read_text, write_text
from ccm_core._io.json_fields import Field, encode_exact


@dataclass(frozen=True)
class AgentEntry:
    """An agent in a design: the index of its law, and the agents that it hears."""

    law: int
    neighbours: tuple[str, ...]
    start: tuple[float, ...] = ()
    """The x, y and yaw at which the model places a robot that has odometry."""
    radius: float = 0.0


def text_id_of(text: str, files: Mapping[str, str]) -> str:
    """The id of a model in a design or a share that is too old to have that of its meaning."""
    return hashlib.sha256(json.dumps([text, sorted(files.items())]).encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False, repr=False)
class DesignData:
    """Everything in a design file. Agents that are alike have the same law."""

    name: str
    rate: Fraction
    gain: str
    model_text: str
    model_files: Mapping[str, str]
    laws: tuple[Law, ...]
    links: Mapping[tuple[int, int], Link]
    """Keyed by the indices of two laws: an agent's, and that of a neighbour which it hears."""
    members: Mapping[str, AgentEntry]
    proof: Field
    delay_margin: float | None = None
    """An estimate, in s. In a file without one, `max_period` ignores the coupling of agents."""
    self_contained: tuple[int, ...] = ()
    """Laws whose dynamics have no term in a neighbour's state."""
    options: str = ""
    """The synthesis options that produced the design, if known. The proof does not use them."""
    model_ids: tuple[str, ...] = ()
    """A digest of the model's text, and then that of the meaning which was found in that text."""
    dynamics: tuple[Equations | None, ...] = ()
    """For each law that has no `equations` of its own, those by which its robots come to rest."""

    @cached_property
    def _shared_laws(self) -> dict[Law, Law]:
        pairs = zip(self.laws, self.dynamics, strict=False)
        return {law: replace(law, equations=own) for law, own in pairs if own and not law.equations}

    def law(self, agent: str) -> Law:
        if agent not in self.members:
            raise InputError(unknown_name("agent", agent, self.members))
        return self.laws[self.members[agent].law]

    def share(self, agent: str) -> Share:
        """The part of the design that one robot's controller needs."""
        law, member = self.law(agent), self.members[agent]
        needs_no_neighbours = self.gain == "decentralized" and not law.cancels_neighbours
        neighbours = {
            name: (self.law(name).metric, self.links[member.law, self.members[name].law])
            for name in (() if needs_no_neighbours else member.neighbours)
        }
        is_wheeled = law.drive and law.drive.base_kind
        peers = {name: self._peer(name) for name in member.neighbours if is_wheeled}
        body = member.start, self.model_id, member.radius, peers
        laws = {name: self.law(name) for name in member.neighbours}
        others = (
            {name: theirs.metric for name, theirs in laws.items() if name not in neighbours},
            tuple(name for name in laws if not self._is_coupled(member.law, name)),
            {name: headings_in(theirs) for name, theirs in laws.items()},
        )
        law = self._shared_laws.get(law, law)
        return Share(agent, self.design_id, float(self.rate), law, neighbours, *body, *others)

    def _is_coupled(self, listener: int, neighbour: str) -> bool:
        """Whether the neighbour's state can enter the listener's dynamics or its feedback."""
        law, heard = self.laws[listener], self.members[neighbour].law
        if law.cancels_neighbours or law.relative_ranges(self.laws[heard].metric):
            return True
        if law.speed_rate or self.laws[heard].speed_rate:
            return False
        return not (listener in self.self_contained and self.links[listener, heard].is_empty())

    def _peer(self, agent: str) -> Peer:
        law = self.law(agent)
        fields = law.drive.odometry if law.drive else ()
        flies = law.drive and "linear_z" in law.drive.twist
        axes = tuple(map(fields.index, "xy")) if {"x", "y"} <= {*fields} and not flies else ()
        return Peer(len(law.metric.states), axes, self.members[agent].radius)

    @cached_property
    def model_id(self) -> str:
        text_id = text_id_of(self.model_text, self.model_files)
        return self.model_ids[-1] if self.model_ids[:1] == (text_id,) else text_id

    @cached_property
    def design_id(self) -> str:
        """A digest of the feedback, by which neighbours tell that they run the same design."""
        return hashlib.sha256(json.dumps(self._feedback_json()).encode()).hexdigest()[:16]

    @property
    def max_period(self) -> float:
        return min(law.max_period for law in self.laws)

    @property
    def _format(self) -> int:
        """The oldest file format that fits the laws and proof. Format 1 has no input weights."""
        proof = self.proof.value if isinstance(self.proof.value, dict) else {}
        least = 3 if proof.get("format") == 3 else 2 if "input_weights" in proof else 1
        return max(4 if "parts" in proof else least, *(law.format for law in self.laws))

    def _feedback_json(self) -> dict[str, Any]:
        return {
            "rate": encode_exact(self.rate),
            "gain": self.gain,
            "laws": [law.to_json() for law in self.laws],
            "links": [
                {"listener": listener, "heard": heard, **link.to_json()}
                for (listener, heard), link in self.links.items()
            ],
            "agents": {
                name: {"law": member.law, "neighbours": list(member.neighbours)}
                | ({"start": list(member.start)} if member.start else {})
                | ({"radius": member.radius} if member.radius else {})
                for name, member in self.members.items()
            },
        }

    def to_text(self) -> str:
        document = {
            "kind": "ccm design",
            "format": self._format,
            "name": self.name,
            "model": {"text": self.model_text, "files": dict(self.model_files)},
            **self._feedback_json(),
            **({} if self.delay_margin is None else {"delay_margin": self.delay_margin}),
            **({"self_contained": self.self_contained} if self.self_contained else {}),
            **({"options": self.options} if self.options else {}),
            **({"model_ids": self.model_ids} if self.model_ids else {}),
            **({"dynamics": [e and e.to_json() for e in self.dynamics]} if self.dynamics else {}),
            "proof": self.proof.value,
        }
        lines = (f'"{k}": {json.dumps(v, separators=(",", ":"))}' for k, v in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_text(cls, text: str, origin: str) -> "DesignData":
        if not text.lstrip().startswith("{"):
            raise InputError(f"{origin}: not a design file; `ccm synthesize` makes one")
        source = Field.parse(text, origin)
        check_format(source, "ccm design")
        if source["gain"].text() not in GAINS:
            source["gain"].fail(unknown_name("gain", source["gain"].text(), GAINS))
        source["rate"].positive()
        laws = tuple(Law.from_json(law) for law in source["laws"].elements())
        links = {}
        for entry in source["links"].elements():
            listener, heard = (entry[k].integer(0, len(laws) - 1) for k in ("listener", "heard"))
            links[listener, heard] = Link.from_json(entry, laws[listener], laws[heard].metric)
            laws[listener].check_neighbour(laws[heard].metric, entry)
        return cls(
            source["name"].text(),
            source["rate"].exact(),
            source["gain"].text(),
            source["model"]["text"].text(),
            {name: file.text() for name, file in source["model"]["files"].items()},
            laws,
            links,
            _read_members(source["agents"], len(laws), links),
            source["proof"],
            source.get("delay_margin", None).unless_null(Field.between, 0, 1e300),
            tuple(e.integer(0, len(laws) - 1) for e in source.get("self_contained", []).elements()),
            source.get("options", "").text(),
            source.get("model_ids", []).texts(),
            _read_dynamics(source.get("dynamics", []), laws),
        )


def _read_dynamics(source: Field, laws: tuple[Law, ...]) -> tuple[Equations | None, ...]:
    pairs = zip(source.elements(len(laws) if source.value else 0), laws, strict=False)
    return tuple(
        entry.unless_null(Equations.from_json, len(law.metric.states), len(law.inputs))
        for entry, law in pairs
    )


def _read_members(
    source: Field, law_count: int, links: Mapping[tuple[int, int], Link]
) -> dict[str, AgentEntry]:
    members = {
        check_agent_name(name, entry): AgentEntry(
            entry["law"].integer(0, law_count - 1),
            entry["neighbours"].texts(),
            read_start(entry),
            read_radius(entry),
        )
        for name, entry in source.items()
    }
    if not members:
        source.fail("there is no agent")
    for name, member in members.items():
        for neighbour in member.neighbours:
            if neighbour not in members or neighbour == name:
                source[name].fail(unknown_name("neighbour", neighbour, members))
            if (member.law, members[neighbour].law) not in links:
                source[name].fail(f"there is no link for its neighbour {neighbour}")
    return members


class Design:
    """Metrics and gains for a fleet, with the model and the proof. `synthesize` makes one.

    Loading checks the form of the file only; `ccm_synthesis.verify` checks the proof.
    """

    def __init__(self, content: DesignData) -> None:
        self._content = content

    @classmethod
    def load(cls, path: PathLike) -> "Design":
        """Read a design file. Raises `InputError` if it is malformed."""
        return cls(DesignData.from_text(read_text(path, size_limits.DESIGN_BYTES), str(path)))

    def save(self, path: PathLike) -> None:
        """Write the design file; an earlier file stays whole if that fails."""
        write_text(path, self._content.to_text())

    @property
    def name(self) -> str:
        """The model's name."""
        return self._content.name

    @property
    def rate(self) -> float:
        """The contraction rate, in 1/s. If it depends on speed, this is its value at top speed."""
        return float(self._content.rate)

    @property
    def agents(self) -> tuple[str, ...]:
        """The agents' names, in the model's order."""
        return tuple(self._content.members)

    @property
    def max_period(self) -> float:
        """The longest control period, in s, that the gains are made for or estimated to allow."""
        return self._content.max_period

    @property
    def delay_margin(self) -> float | None:
        """An estimate of the longest stable delay at `max_period`, with no prediction, in s.

        None if the file has none; `ccm_synthesis.verify` estimates one for any design.
        """
        return self._content.delay_margin

    def __repr__(self) -> str:
        return f"<Design {self.name}: {len(self.agents)} agents, rate {self.rate:g}>"


def content_of(design: Design) -> DesignData:
    """The data of a design, for ccm's own packages."""
    return design._content
