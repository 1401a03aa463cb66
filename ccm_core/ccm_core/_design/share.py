"""One robot's share of a design: all that its controller needs, and no more."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccm_core._design.drive import headings_of
from ccm_core._design.guidance import CONSENSUS, Guidance
from ccm_core._design.law import Law, Link, Metric
from ccm_core._design.names import agent_name_problem
from ccm_core._design.table import Values
from ccm_core._errors import shorten
from ccm_core._io import size_limits
from ccm_core._io.files import PathLike, read_text, write_text
from ccm_core._io.json_fields import Field, encode_bound

FORMAT = 4
"""The latest file format. A file is written in the oldest format that can store it."""


def check_format(source: Field, kind: str) -> None:
    """Refuse JSON that is not a ccm file of this kind, or comes from a later release."""
    if not isinstance(source.value, dict) or source.value.get("kind") != kind:
        source.fail(f"not a {kind} file")
    if source["format"].integer(1, 10**6) > FORMAT:
        source.fail(f"format {source['format'].value} needs a later release of ccm")


def check_agent_name(name: str, source: Field) -> str:
    if problem := agent_name_problem(name):
        source.fail(f"{shorten(name)} cannot name an agent: {problem}")
    return name


def read_start(source: Field) -> tuple[float, ...]:
    start = source.get("start", None)
    return tuple(float(value.exact()) for value in start.elements(3)) if start.value else ()


def read_radius(source: Field) -> float:
    return source.get("radius", 0).between(0, math.inf)


def read_amplification(source: Field) -> float:
    entry = source.get("amplification", 1)
    return math.inf if entry.value is None else entry.between(1, 1e300)


@dataclass(frozen=True)
class Peer:
    """A neighbour that a wheeled robot waits for and keeps clear of."""

    size: int
    """The number of its states."""
    axes: tuple[int, ...] = ()
    """The indices of its x and y states, if it has them."""
    radius: float = 0.0

    def to_json(self) -> dict[str, Any]:
        return {"size": self.size, "axes": list(self.axes), "radius": self.radius}

    @classmethod
    def from_json(cls, source: Field) -> "Peer":
        size, axes = source["size"].integer(1, size_limits.STATES), source["axes"]
        indices = (axis.integer(0, size - 1) for axis in axes.elements(2 if axes.value else 0))
        return cls(size, tuple(indices), read_radius(source))


def _gains_to_json(gains: Mapping[str, tuple[Metric, Link]]) -> dict[str, Any]:
    return {name: {**metric.to_json(), **link.to_json()} for name, (metric, link) in gains.items()}


def _gains_from_json(source: Field, law: Law, taken: list[str]) -> dict[str, tuple[Metric, Link]]:
    gains = {}
    for name, entry in source.items():
        if check_agent_name(name, entry) in taken:
            entry.fail("a robot cannot be its own neighbour, or be listed twice")
        metric = Metric.from_json(entry)
        gains[name] = (metric, Link.from_json(entry, law, metric))
    return gains


@dataclass(frozen=True, eq=False)
class Share:
    """A robot's feedback law, with the metric of each neighbour that it hears."""

    agent: str
    design_id: str
    rate: float
    law: Law
    neighbours: Mapping[str, tuple[Metric, Link]]
    start: tuple[float, ...] = ()
    """The x, y and yaw at which the model places a robot that has odometry."""
    model_id: str = ""
    """Empty in a share that was saved by the first release."""
    radius: float = 0.0
    peers: Mapping[str, Peer] = field(default_factory=dict)
    unheard: Mapping[str, Metric] = field(default_factory=dict)
    """The model's neighbours whose states the feedback does not need, under decentralized gains."""
    uncoupled: tuple[str, ...] = ()
    """Neighbours whose states enter neither the robot's dynamics nor its feedback."""
    headings: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The states of each neighbour that are headings. A share of the first release has none."""
    tube: tuple[float, ...] = ()
    """The proved radius of each state under the model's disturbances; empty if none is known."""
    guidance: Guidance | None = None
    relayed: Mapping[str, tuple[Metric, Link]] = field(default_factory=dict)
    """The rest of a group that shares a metric. Its neighbours pass their states on."""
    relays: tuple[str, ...] = ()
    """The robots whose states it passes on."""
    amplification: float = 1.0
    """The robot's energy may exceed the decayed sum of all initial energies by this factor."""

    @cached_property
    def gains(self) -> dict[str, tuple[Metric, Link]]:
        """Every robot on whose state the feedback may draw."""
        return {**self.neighbours, **self.relayed}

    @property
    def role(self) -> str:
        return self.guidance.role if self.guidance else ""

    def agreed(self, state: Values, heard: Mapping[str, Values]) -> list[float]:
        """Its reference under consensus, from the states of the neighbours that are heard."""
        assert self.guidance and self.role == CONSENSUS
        return self.guidance.agreed(state, [heard.get(name) for name in self.neighbours])

    @cached_property
    def watched(self) -> dict[str, Metric]:
        """The neighbours that the proof assumes to be inside their regions, whatever the gains."""
        metrics = {**self.unheard, **{name: pair[0] for name, pair in self.neighbours.items()}}
        return {name: metric for name, metric in metrics.items() if name not in self.uncoupled}

    def is_outside(self, name: str, state: ArrayLike) -> bool:
        """Whether a neighbour's state is outside the region in which the proof needs it."""
        if (metric := self.watched.get(name)) is None:
            return False
        pairs = zip(np.asarray(state, dtype=float).tolist(), metric.region, strict=True)
        return any(value < low or value > high for value, (low, high) in pairs)

    def is_astray(self, name: str, state: ArrayLike, own: ArrayLike) -> bool:
        """Whether a neighbour's state, less the robot's `own`, is outside the relative region.

        Headings are compared modulo a full turn, since there is no reference to unwrap them by.
        """
        theirs, mine = (np.asarray(values, dtype=float).tolist() for values in (state, own))
        metric = self.watched.get(name)
        for i, j, (low, high) in self.law.relative_ranges(metric) if metric else ():
            gap = theirs[j] - mine[i]
            if i in headings_of(self.law.drive) or j in self.headings_of(name):
                gap = low + (gap - low) % math.tau if high - low < math.inf else math.nan
            if gap < low or gap > high:
                return True
        return False

    def headings_of(self, name: str) -> tuple[int, ...]:
        """A neighbour's heading states. If unknown, this robot's own, where the states match."""
        if name in self.headings:
            return self.headings[name]
        metric = self.gains[name][0] if name in self.gains else self.unheard.get(name)
        is_alike = metric is None or metric.states == self.law.metric.states
        return headings_of(self.law.drive) if is_alike else ()

    @cached_property
    def counts_turns(self) -> bool:
        """Whether a whole turn of its own heading, or of a neighbour's, changes its dynamics."""
        law, own = self.law, headings_of(self.law.drive)
        if not law.equations:
            read = law.motion.rates.used_features() if law.motion else ()
            features = (law.metric.features[index] for index in read)
            return any(f.state in own and f.function == "identity" for f in features)
        names = {m.states[k] for name, m in self.watched.items() for k in self.headings_of(name)}
        others = enumerate(law.equations.others, len(law.metric.states))
        theirs = [index for index, name in others if name in names]
        rates, summands = law.equations.rates, law.equations.summands
        return not (rates.is_periodic(own) and summands.is_periodic([*own, *theirs]))

    @property
    def heard(self) -> dict[str, Peer]:
        """Every robot whose state this one gets."""
        sizes = {name: Peer(len(metric.states)) for name, (metric, _) in self.gains.items()}
        return {**self.peers, **{name: self.peers.get(name, own) for name, own in sizes.items()}}

    @property
    def subscribed(self) -> set[str]:
        """The neighbours on whose state topics it gets them."""
        return self.heard.keys() - self.relayed.keys()

    def to_json(self) -> dict[str, Any]:
        has_values = any(metric.parameters for metric, _ in self.neighbours.values())
        is_new = self.guidance or self.relayed or self.relays or has_values
        amplification = {"amplification": encode_bound(self.amplification)}
        return {
            "kind": "ccm share",
            "format": FORMAT if is_new else self.law.format,
            "agent": self.agent,
            "design_id": self.design_id,
            "rate": self.rate,
            "law": self.law.to_json(),
            "neighbours": _gains_to_json(self.neighbours),
            **({"start": list(self.start)} if self.start else {}),
            "model_id": self.model_id,
            "radius": self.radius,
            "peers": {name: peer.to_json() for name, peer in self.peers.items()},
            "unheard": {name: metric.to_json() for name, metric in self.unheard.items()},
            "uncoupled": list(self.uncoupled),
            "headings": {name: list(states) for name, states in self.headings.items()},
            **({"tube": list(self.tube)} if self.tube else {}),
            **({"guidance": self.guidance.to_json()} if self.guidance else {}),
            **({"relayed": _gains_to_json(self.relayed)} if self.relayed else {}),
            **({"relays": list(self.relays)} if self.relays else {}),
            **(amplification if self.amplification != 1 else {}),
        }

    @classmethod
    def from_json(cls, source: Field) -> "Share":
        check_format(source, "ccm share")
        agent = check_agent_name(source["agent"].text(), source["agent"])
        law = Law.from_json(source["law"])
        neighbours = _gains_from_json(source["neighbours"], law, [agent])
        relayed = _gains_from_json(source.get("relayed", {}), law, [agent, *neighbours])
        if law.equations and law.equations.varying:
            source["law"].fail("expected the equations of one robot")
        metrics, unheard = {name: metric for name, (metric, _) in neighbours.items()}, {}
        for name, entry in source.get("unheard", {}).items():
            if check_agent_name(name, entry) == agent or name in neighbours:
                entry.fail("expected a robot other than this one and those that it hears")
            metrics[name] = unheard[name] = Metric.from_json(entry)
        for metric in metrics.values():
            law.check_neighbour(metric, source["law"])
        if law.cancels_neighbours and unheard:
            source["unheard"].fail("the change of inputs needs every neighbour to be heard")
        headings = {}
        metrics |= {name: metric for name, (metric, _) in relayed.items()}
        for name, entry in source.get("headings", {}).items():
            if name not in metrics:
                entry.fail("expected a neighbour")
            last = len(metrics[name].states) - 1
            headings[name] = tuple(state.integer(0, last) for state in entry.elements())
        peers = {}
        for name, entry in source.get("peers", {}).items():
            peers[check_agent_name(name, entry)] = peer = Peer.from_json(entry)
            if name == agent or (name in metrics and len(metrics[name].states) != peer.size):
                entry.fail("expected another robot, with the states that its metric has")
        rate = source["rate"].positive()
        design_id, model_id = source["design_id"].text(), source.get("model_id", "").text()
        body = read_start(source), model_id, read_radius(source), peers
        others = unheard, source.get("uncoupled", []).texts(), headings
        radii = source.get("tube", [])
        tube = tuple(
            r.between(0, math.inf)
            for r in radii.elements(len(law.metric.states) if radii.value else 0)
        )
        guidance = source.get("guidance", None).unless_null(
            Guidance.from_json, list(neighbours | peers), len(law.metric.states)
        )
        relays = source.get("relays", []).texts()
        group = relayed, relays, read_amplification(source)
        share = cls(agent, design_id, rate, law, neighbours, *body, *others, tube, guidance, *group)
        if {*relays} - share.heard.keys():
            source["relays"].fail("expected robots that this one hears")
        if guidance and not share._fits(guidance):
            source["guidance"].fail("it does not fit the robot and its neighbours")
        return share

    def _fits(self, guidance: Guidance) -> bool:
        law, leader = self.law, self.peers.get(guidance.leader)
        if guidance.role == CONSENSUS:
            heard = (metric.states for metric, _ in self.neighbours.values())
            return not self.peers and all(states == law.metric.states for states in heard)
        has_trail = leader and leader.axes and self.headings.get(guidance.leader)
        return bool(law.drive and law.drive.base_kind and (has_trail or not guidance.leader))

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_json()))

    @classmethod
    def load(cls, path: PathLike) -> "Share":
        return cls.from_json(Field.parse(read_text(path, size_limits.DESIGN_BYTES), str(path)))


def amplification_of(shares: Iterable[Share]) -> float:
    """The factor on the bound E(0) exp(-2 rate t) of the fleet's energy; NaN if it has none.

    It has none if a robot heeds a leader whose input no proof knows.
    """
    roles, leaders, largest = dict[str, str](), set[str](), 1.0
    for share in shares:
        roles[share.agent], largest = share.role, max(largest, share.amplification)
        leaders.update(share.neighbours if share.role == CONSENSUS else ())
    is_led = any(roles.get(name) != CONSENSUS for name in leaders)
    return math.nan if is_led or math.isinf(largest) else largest
