"""Small connected subnetworks, and their closed loops linearised and frozen at sample states.

Together they show every way in which the agents move each other. A neighbour outside a subnetwork
is taken to move as a like agent inside does. So a hub feels all of its spokes, and waves run on
past the ends of a piece of a chain.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from ccm_core.internal import Array, DesignData, Range, feature_values, slices
from ccm_model.internal import Agent, Network
from ccm_proof.internal import GROUP, StatedValues, affects, coupling_field, stated_period
from ccm_synthesis._timing.linearisation import Linearisation, search_box
from ccm_synthesis._timing.loop import FrozenLoop

_MAX_STATES = 24  # a subnetwork stops growing at this many
_MIN_AGENTS = 3  # unless it has fewer agents than this


def subnetworks(content: DesignData, network: Network) -> Iterator[list[str]]:
    """Each law, with each set of laws that move it, is in the middle of some subnetwork."""
    heard = {
        name: [other for other in agent.neighbours if affects(content, network, name, other)]
        for name, agent in network.agents.items()
    }
    adjacent = {name: dict.fromkeys(others) for name, others in heard.items()}
    for name, others in heard.items():
        for other in others:
            adjacent[other].setdefault(name)

    members, is_group = content.members, StatedValues(content).structure == GROUP
    extremes = _extremes(content)

    def surroundings(name: str) -> tuple[object, ...]:
        laws = sorted(members[other].law for other in heard[name])
        return members[name].law, name in extremes and name, *laws

    covered = set[tuple[object, ...]]()
    for name in sorted(heard, key=lambda name: -len(heard[name])):
        if surroundings(name) not in covered:
            subnetwork = _around(name, adjacent, network, math.inf if is_group else _MAX_STATES)
            inside = (n for n in subnetwork if n == name or subnetwork.keys() >= {*heard[n]})
            covered |= set(map(surroundings, inside))
            yield list(subnetwork)


def _extremes(content: DesignData) -> set[str]:
    """Of the agents that share a law, those with the least and the most of each parameter."""
    values = defaultdict[tuple[int, str], list[tuple[float, str]]](list)
    for name, member in content.members.items():
        for parameter, value in member.parameters.items():
            values[member.law, parameter].append((value, name))
        for parameter, value in (item for link in member.links.values() for item in link.items()):
            values[member.law, parameter].append((value, name))
    return {end(own)[1] for own in values.values() for end in (min, max)}


def _around(
    start: str, adjacent: dict[str, dict[str, None]], network: Network, most: float
) -> dict[str, None]:
    subnetwork, queue, size = {start: None}, deque([start]), len(network.agents[start].initial)
    while queue:
        for name in adjacent[queue.popleft()]:
            if name not in subnetwork:
                size += len(network.agents[name].initial)
                if size > most and len(subnetwork) >= _MIN_AGENTS:
                    return subnetwork
                subnetwork[name] = None
                queue.append(name)
    return subnetwork


class _SampledAgent:
    """One agent at samples that are mostly corners, where the gains are usually largest."""

    def __init__(
        self,
        content: DesignData,
        agent: Agent,
        random: np.random.Generator,
        count: int,
        anchor: "_SampledAgent | None" = None,
    ) -> None:
        """It keeps within the relative regions that tie it to `anchor`."""
        self.agent, self.index = agent, content.members[agent.name].law
        self.law = content.laws[self.index]
        metric = self.law.metric
        low, high = search_box(agent, [f.state for f in metric.features if f.function == "sin"])
        fractions = np.clip(random.uniform(-1, 2, (count, len(low))), 0, 1)
        self.states = fractions * (high - low) + low
        if anchor:
            for own, theirs, (least, most) in self._gaps_from(anchor):
                gap = least + fractions[:, own] * (most - least)
                self.states[:, own] = anchor.states[:, theirs] + gap
        self.features = feature_values(metric.features, self.states)
        w = metric.w.evaluate(self.features)
        self.units = np.sqrt(np.einsum("sii->si", w))
        scales = self.units[:, :, None] * self.units[:, None, :]
        self.m = np.linalg.inv(w / scales) / scales

    def _gaps_from(self, other: "_SampledAgent") -> list[tuple[int, int, Range]]:
        """The ranges of its states less the other's, which are within both relative regions."""
        gaps: dict[tuple[int, int], Range] = {}
        if other.agent.name in self.agent.neighbours:
            gaps = {(i, j): (-b, -a) for i, j, (a, b) in self.law.relative_ranges(other.law.metric)}
        if self.agent.name in other.agent.neighbours:
            for j, i, (a, b) in other.law.relative_ranges(self.law.metric):
                low, high = gaps.get((i, j), (a, b))
                gaps[i, j] = max(low, a), min(high, b)
        return [(*place, ends) for place, ends in gaps.items()]

    def inputs(self) -> Array:
        """The inputs nearest zero that the proof covers; any new inputs are zero."""
        law, agent_type = self.law, self.agent.kind.type
        if rows := list(law.changed_rows):
            alone = Linearisation([self.agent], [self.states])
            both = alone.columns([agent_type.own_rates, *agent_type.input_columns])[:, rows]
            return np.asarray(-(np.linalg.pinv(both[..., 1:]) @ both[..., :1])[..., 0])
        low, high = np.reshape(law.proved_inputs or [(0, 0)] * len(law.inputs), (-1, 2)).T
        return np.tile(np.clip(0.0, low, high), (len(self.states), 1))


_Neighbours = list[tuple[_SampledAgent, int, slice | None]]


class _LoopBuilder:
    """Builds A, B and the gains of a subnetwork, agent by agent."""

    def __init__(
        self, content: DesignData, network: Network, subnetwork: Sequence[str], count: int
    ) -> None:
        self._content, self._network, self._count = content, network, count
        self._random = np.random.default_rng(0)
        self._inside: dict[str, _SampledAgent] = {}
        for name in subnetwork:
            self._inside[name] = self._sample(name)
        self._rows = slices({name: len(s.law.metric.states) for name, s in self._inside.items()})
        self._inputs = slices({name: len(s.law.inputs) for name, s in self._inside.items()})
        n, m = self._rows[subnetwork[-1]].stop, self._inputs[subnetwork[-1]].stop
        self._a, self._b = np.zeros((count, n, n)), np.zeros((count, n, m))
        self._own_gain, self._heard_gain = np.zeros((2, count, m, n))

    def _sample(self, name: str) -> _SampledAgent:
        agent = self._network.agents[name]
        linked = (
            s
            for n, s in self._inside.items()
            if n in agent.neighbours or name in s.agent.neighbours
        )
        # The periods in released designs, which name no structure, ignore the relative regions.
        anchor = next(linked, None) if StatedValues(self._content).structure else None
        return _SampledAgent(self._content, agent, self._random, self._count, anchor)

    def _neighbours(self, agent: Agent) -> _Neighbours:
        """Each neighbour, how many it stands for, and the columns of the agent that moves it."""
        content, members = self._content, self._content.members
        names = [n for n in agent.neighbours if affects(content, self._network, agent.name, n)]
        found: _Neighbours = [
            (self._inside[name], 1, self._rows[name]) for name in names if name in self._inside
        ]
        outside = [name for name in names if name not in self._inside]
        if agent.kind.type.is_additive:
            first = {members[name].law: name for name in outside}
            outside = [first[members[name].law] for name in outside]
        candidates = (*names, *reversed(self._inside))
        others = [n for n in candidates if n in self._inside and n != agent.name]
        for name, count in Counter(outside).items():
            other = self._sample(name)
            alike = [n for n in others if self._inside[n].agent.kind.type is other.agent.kind.type]
            same = [n for n in alike if self._inside[n].index == other.index]
            heard = [n for n in alike if n in names]
            found.append((other, count, self._rows[(same or heard)[0]] if same or heard else None))
        return found

    def _add_dynamics(self, own: _SampledAgent, heard: _Neighbours) -> None:
        agent_type, rows = own.agent.kind.type, self._rows[own.agent.name]
        alone = Linearisation([own.agent], [own.states], own.inputs())
        self._a[:, rows, rows] += alone.jacobian(agent_type.own_rates)
        self._b[:, rows, self._inputs[own.agent.name]] = alone.columns(agent_type.input_columns)
        groups = [[one] for one in heard] if agent_type.is_additive else [heard]
        for group in groups if agent_type.sums else ():
            placed = [(own, group[0][1] if group else 1, rows), *group]
            sampled = [entry[0] for entry in placed]
            together = Linearisation([s.agent for s in sampled], [s.states for s in sampled])
            field = coupling_field(agent_type, len(group))
            for slot, (_, count, columns) in enumerate(placed):
                if columns is not None:
                    self._a[:, rows, columns] += count * together.jacobian(field, slot)

    def _add_gains(self, own: _SampledAgent, heard: _Neighbours) -> None:
        law, inputs = own.law, self._inputs[own.agent.name]
        rho = law.rho.evaluate(own.features)
        relayed = (n for n in self._content.members[own.agent.name].relayed if n in self._inside)
        for other, count, columns in (
            *heard,
            *((self._inside[n], 1, self._rows[n]) for n in relayed),
        ):
            link = self._content.links[own.index, other.index]
            both = np.hstack([own.features, other.features])
            rho += count * link.rho.evaluate(both)
            if columns is not None:
                self._heard_gain[:, inputs, columns] += count * link.y.evaluate(both) @ other.m
        y = rho * law.direction.evaluate(own.features) + law.y.evaluate(own.features)
        self._own_gain[:, inputs, self._rows[own.agent.name]] = y @ own.m
        for _, count, columns in heard if own.agent.agrees else ():
            if columns is not None:
                self._heard_gain[:, inputs, columns] -= (
                    count / len(own.agent.neighbours) * y @ own.m
                )
        if law.changed_rows:
            self._undo_change(own)

    def _undo_change(self, own: _SampledAgent) -> None:
        """The gains on the robot's own inputs, which cancel the changed rows of A."""
        inputs, columns = self._inputs[own.agent.name], self._rows[own.agent.name]
        rows = [columns.start + row for row in own.law.changed_rows]
        inverse, cancelled = np.linalg.pinv(self._b[:, rows, inputs]), self._a[:, rows]
        self._heard_gain[:, inputs] = inverse @ (self._heard_gain[:, inputs] - cancelled)
        own_part = inverse @ (self._own_gain[:, inputs, columns] - cancelled[:, :, columns])
        self._own_gain[:, inputs, columns], self._heard_gain[:, inputs, columns] = own_part, 0

    def loop(self) -> FrozenLoop:
        """The loop, in units that make the diagonal of W, and each column of B, of size 1."""
        periods = []
        for own in self._inside.values():
            heard = self._neighbours(own.agent)
            self._add_dynamics(own, heard)
            self._add_gains(own, heard)
            periods += [stated_period(own.agent.kind) or math.inf] * len(own.law.inputs)
        units = np.hstack([own.units for own in self._inside.values()])
        b = self._b / units[:, :, None]
        strengths: Array = np.linalg.norm(b, axis=1)
        scales = strengths[:, :, None] * units[:, None, :]
        return FrozenLoop(
            self._a * units[:, None, :] / units[:, :, None],
            b / np.where(strengths > 0, strengths, 1)[:, None, :],
            self._own_gain * scales,
            self._heard_gain * scales,
            np.array(periods),
            float(self._content.rate),
        )


def frozen_loop(
    content: DesignData, network: Network, subnetwork: Sequence[str], samples: int
) -> FrozenLoop:
    with np.errstate(all="ignore"):
        return _LoopBuilder(content, network, subnetwork, samples).loop()
