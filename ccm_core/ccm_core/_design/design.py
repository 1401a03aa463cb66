"""The design and its file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ccm_core._design.drive import headings_of
from ccm_core._design.equations import Equations
from ccm_core._design.guidance import CONSENSUS
from ccm_core._design.law import GAINS, Law, Link, Metric
from ccm_core._design.members import AgentEntry, read_members
from ccm_core._design.share import FORMAT, Peer, Share, check_format
from ccm_core._errors import InputError, unknown_name
from ccm_core._io import size_limits
from ccm_core._io.files import PathLike, read_text, write_text
from ccm_core._io.json_fields import Field, encode_exact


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

    @cached_property
    def example(self) -> dict[int, str]:
        """An agent that has each law."""
        return {member.law: name for name, member in self.members.items()}

    def law(self, agent: str) -> Law:
        if agent not in self.members:
            raise InputError(unknown_name("agent", agent, self.members))
        return self.laws[self.members[agent].law]

    def share(self, agent: str) -> Share:
        """The part of the design that one robot's controller needs."""
        law, member = self.law(agent), self.members[agent]
        needs_no_neighbours = self.gain == "decentralized" and not law.cancels_neighbours
        laws = {name: self.law(name) for name in (*member.neighbours, *member.relayed)}
        gains = {
            name: (self._as_heard(member, name), self.links[member.law, self.members[name].law])
            for name in laws
        }
        neighbours = {name: gains[name] for name in member.neighbours if not needs_no_neighbours}
        is_wheeled = law.drive and law.drive.base_kind
        peers = {name: self._peer(name) for name in member.neighbours if is_wheeled}
        body = member.start, self.model_id, member.radius, peers
        others = (
            {name: gains[name][0] for name in member.neighbours if needs_no_neighbours},
            tuple(name for name in member.neighbours if not self._is_coupled(member, name)),
            {name: headings_of(theirs.drive) for name, theirs in laws.items()},
        )
        law = self._shared_laws.get(law, law)
        if law.equations and law.equations.varying:
            law = replace(law, equations=law.equations.given(member.parameters), general=law)
        return Share(
            agent, self.design_id, float(self.rate), law, neighbours, *body, *others,
            guidance=member.guidance,
            relayed={name: gains[name] for name in member.relayed},
            relays=tuple(self._relays.get(agent, ())),
            amplification=member.amplification,
        )  # fmt: skip

    @cached_property
    def _relays(self) -> dict[str, dict[str, None]]:
        relays: dict[str, dict[str, None]] = {}
        for member in self.members.values():
            for name, neighbour in member.relayed.items():
                relays.setdefault(neighbour, {})[name] = None
        return relays

    def _as_heard(self, listener: AgentEntry, name: str) -> Metric:
        """A neighbour's metric, with each value of its own or of the link that is read."""
        metric, equations = self.law(name).metric, self.laws[listener.law].equations
        values = {**self.members[name].parameters, **listener.links.get(name, {})}
        read = {n: values[n] for n in (equations.others if equations else ()) if n in values}
        return replace(metric, parameters={**metric.parameters, **read}) if read else metric

    def _is_coupled(self, listener: AgentEntry, neighbour: str) -> bool:
        """Whether the neighbour's state can enter the listener's dynamics or its feedback."""
        own, heard = listener.law, self.members[neighbour].law
        law, agrees = self.laws[own], listener.guidance and listener.guidance.role == CONSENSUS
        if agrees or law.cancels_neighbours or law.relative_ranges(self.laws[heard].metric):
            return True
        if law.speed_rate or self.laws[heard].speed_rate:
            return False
        return not (own in self.self_contained and self.links[own, heard].is_empty())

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
        """The oldest file format that fits the design. Format 1 has no input weights."""
        proof = self.proof.value if isinstance(self.proof.value, dict) else {}
        least = 3 if proof.get("format") == 3 else 2 if "input_weights" in proof else 1
        is_new = proof.keys() & {"parts", "structure"} or any(
            member.guidance or member.parameters or member.links for member in self.members.values()
        )
        return FORMAT if is_new else max(least, *(law.format for law in self.laws))

    def _feedback_json(self) -> dict[str, Any]:
        return {
            "rate": encode_exact(self.rate),
            "gain": self.gain,
            "laws": [law.to_json() for law in self.laws],
            "links": [
                {"listener": listener, "heard": heard, **link.to_json()}
                for (listener, heard), link in self.links.items()
            ],
            "agents": {name: member.to_json() for name, member in self.members.items()},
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
        return cls(
            source["name"].text(),
            source["rate"].exact(),
            source["gain"].text(),
            source["model"]["text"].text(),
            {name: file.text() for name, file in source["model"]["files"].items()},
            laws,
            links,
            read_members(source["agents"], laws, links),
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
