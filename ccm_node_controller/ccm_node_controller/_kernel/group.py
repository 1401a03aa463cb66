"""The arrays on which the compiled step runs, for one robot or for a whole fleet."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from ccm_core import InputError
from ccm_core.internal import (
    CONSENSUS,
    Array,
    Law,
    Link,
    Metric,
    PolynomialTable,
    Share,
    reaches,
    rounding_of,
    slices,
)
from ccm_node_controller._kernel import change, energy, feedback, integral, layout
from ccm_node_controller._kernel.extent import EXTENT_SCRATCH
from ccm_node_controller._kernel.lanes import LANES, aligned_zeros
from ccm_node_controller._kernel.layout import ABSENT, ACTIVE, FLAGS, OUTSIDE, PATH_HEAD, STATUS
from ccm_node_controller._kernel.packing import Packer, total_count
from ccm_node_controller._kernel.prediction import Dynamics
from ccm_node_controller._kernel.quadrature import GRIDS, MAX_MODES, basis_at
from ccm_node_controller._settings import MAX_ITERATIONS, TOLERANCE


def _links(share: Share) -> dict[str, tuple[Metric, Link]]:
    return {name: pair for name, pair in share.gains.items() if not pair[1].is_empty()}


def _is_bounded(metric: Metric) -> bool:
    return any(math.isfinite(end) for ends in metric.region for end in ends)


def _needed_neighbours(share: Share) -> dict[str, Metric]:
    """The neighbours that the input needs, or that the proof needs inside a region."""
    law, links = share.law, _links(share)
    return {name: metric for name, (metric, _) in links.items()} | {
        name: metric
        for name, metric in share.watched.items()
        if law.cancels_neighbours
        or share.role == CONSENSUS
        or _is_bounded(metric)
        or law.relative_ranges(metric)
    }


class FeedbackGroup:
    """Write `states`, `references` and `feedforward`; call `step`; read `inputs`.

    `step` moves each heading in `states` by whole turns towards its reference, and clips the inputs
    to their limits. A law's FLAGS are then zero if the proof covers its input. A neighbour has a
    geodesic only if an input needs it, or it has a region to leave.
    """

    def __init__(
        self,
        shares: Sequence[Share],
        tolerance: float = TOLERANCE,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        if not 1e-15 <= tolerance < 1 or not 1 <= max_iterations <= 10**6:
            raise InputError(
                "the tolerance must be from 1e-15 to below 1, and max_iterations at least 1"
            )
        self.metrics: dict[str, Metric] = {share.agent: share.law.metric for share in shares}
        headings = {share.agent: share.headings_of(share.agent) for share in shares}
        needs = {share.agent: _needed_neighbours(share) for share in shares}
        for share in shares:
            for name, metric in needs[share.agent].items():
                self.metrics.setdefault(name, metric)
                headings.setdefault(name, share.headings_of(name))
        self.state_slices = slices({name: len(m.states) for name, m in self.metrics.items()})
        self.input_slices = slices({share.agent: len(share.law.inputs) for share in shares})
        sizes = [len(metric.states) for metric in self.metrics.values()]
        state_count, input_count = sum(sizes), sum(len(share.law.inputs) for share in shares)
        head = 1 + 3 * state_count + 2 * input_count
        packer = Packer()
        records = [packer.metric(metric) for metric in self.metrics.values()]
        laws, totals, laws_end = self._pack_laws(packer, shares, needs, head)
        *offsets, scratch = accumulate(map(layout.geodesic_size, sizes), initial=laws_end)
        largest = max(*sizes, *(len(share.law.inputs) for share in shares))
        active = max(packer.codes[record + ACTIVE] for record in records)
        work = integral.work_size(largest)
        fields = energy.scratch_sizes(largest, active, packer.max_monomials, work)
        places = list(accumulate(fields, initial=scratch + -scratch % LANES))
        firsts = (part.start for part in self.state_slices.values())
        counted = {n for s in shares if s.counts_turns for n in (s.agent, *needs[s.agent])}
        masks = (
            sum(1 << state for state in {*headings[name]}) * (-1 if name in counted else 1)
            for name in self.metrics
        )
        entries = zip(records, firsts, offsets, masks, strict=True)
        agents = [code for entry in entries for code in entry]
        counts = len(sizes), len(laws), max_iterations, state_count, input_count, largest
        header = [*counts, *places, *agents, *laws]
        codes = np.array([*packer.codes, *header, len(packer.codes)], dtype=np.int64)
        sums = max(total_count(share.law) for share in shares)
        spare = change.scratch_size(largest, packer.max_registers, sums)
        spare = max(spare, integral.scratch_size(largest), EXTENT_SCRATCH)
        self.values = aligned_zeros(places[-1] + spare)
        self.values[0] = tolerance
        self._store_reaches(shares, (*offsets[1:], scratch))
        cuts = np.cumsum([1, state_count, state_count, input_count, input_count])
        _, self.states, self.references, self.feedforward, self.inputs, self._law_values = np.split(
            self.values[:laws_end], cuts
        )
        self.totals = {name: self.values[part].reshape(2, -1) for name, part in totals.items()}
        """The neighbour sums that each law cancels: at the references, and at the states."""
        self.offsets = np.array(offsets)
        """Where each agent's geodesic record (ENERGY, STATUS and so on) starts in `values`."""
        self.step = feedback.step_on(codes, np.array(packer.numbers, float), GRIDS, self.values)
        """Returns how many laws could not be evaluated; their geodesics' status is FAILED."""
        self.forget()

    def _pack_laws(
        self,
        packer: Packer,
        shares: Sequence[Share],
        needs: Mapping[str, Mapping[str, Metric]],
        place: int,
    ) -> tuple[list[int], dict[str, slice], int]:
        """The laws' offsets, where their TOTALS are, and the end of their part of `values`."""
        index, laws, totals = {name: k for k, name in enumerate(self.metrics)}, [], {}
        self.breaches: dict[str, dict[str, int]] = {}
        """By robot and neighbour, the index in `values` of its BREACH flag."""
        for share in shares:
            name = share.agent
            needed = {n: metric for n, metric in needs[name].items() if n not in share.relayed}
            totals[name] = part = slice(place, place + 2 * total_count(share.law))
            self.breaches[name] = flags = {other: part.stop + k for k, other in enumerate(needed)}
            laws.append(
                packer.law(
                    share.law,
                    (index[name], self.input_slices[name].start, place),
                    rounding_of(share).error,
                    [(index[other], *pair) for other, pair in _links(share).items()],
                    [(index[other], flags[other], metric) for other, metric in needed.items()],
                )
            )
            place = part.stop + len(needed)
        return laws, totals, place

    def _store_reaches(self, shares: Sequence[Share], record_ends: Sequence[int]) -> None:
        ends = zip(self.metrics.items(), record_ends, strict=True)
        allowed = {name: self.values[end - len(m.states) : end] for (name, m), end in ends}
        for part in allowed.values():
            part[:] = np.inf
        for share in shares:
            for name, state, reach in reaches(share, rounding_of(share).reach):
                allowed[name][state] = min(allowed[name][state], reach)

    def forget(self) -> None:
        """Make the next geodesics start cold, and forget who was last outside."""
        self._law_values[:] = 0
        for field in (OUTSIDE, FLAGS):
            self.values[self.offsets + field] = 0
        self.values[self.offsets + STATUS] = ABSENT

    def field(self, field: int) -> Array:
        """One of ENERGY, STATUS, FLAGS and so on, for every geodesic."""
        return np.asarray(self.values[self.offsets + field])

    def path(self, agent: str, points: int) -> Array:
        """The last geodesic of an agent at evenly spaced s, from its reference to its state."""
        part, start = self.state_slices[agent], self.offsets[list(self.metrics).index(agent)]
        size, s = part.stop - part.start, np.linspace(0, 1, points)
        modes = self.values[start + PATH_HEAD :][: MAX_MODES * size].reshape(MAX_MODES, size)
        line = np.outer(1 - s, self.references[part]) + np.outer(s, self.states[part])
        return np.asarray(line + basis_at(2 * s - 1)[0] @ modes)


def load_kernel() -> None:
    """Compile the kernels, or load them from the cache. No design needs anything more compiled."""
    one = PolynomialTable(1, 1, {(0, 0, ()): Fraction(1)})
    metric = Metric(("x",), ((-1.0, 1.0),), (), one)
    law = Law(metric, ("u",), ((-1.0, 1.0),), one, one, one, 1.0)
    Dynamics(law, PolynomialTable(1, 2)).advance(np.zeros(1), np.zeros((1, 3)))
    FeedbackGroup([Share("robot", "", 1.0, law, {})])
