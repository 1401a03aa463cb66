"""How near a reference comes to the edge of the region and to the input limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ccm_core.internal import Array, Range
from ccm_model.internal import Indexing, Network, float_ranges, region_of
from ccm_planning._common.resolution import resolving_step
from ccm_planning._common.types import Margin, References

_VALUES_AT_ONCE = 500_000  # sampled in one batch, to bound the memory


@dataclass(frozen=True)
class Extent:
    """The margins of every agent's reference to its ranges."""

    margins: Mapping[str, tuple[Margin, ...]]  # for each agent: its states, then its inputs
    end: float  # s; the margins apply from t = 0 to this, which may be infinite
    relative: Mapping[str, list[Margin]] = field(default_factory=dict)
    """For each agent: each state with a relative range, as "other.x - x" over all neighbours."""
    notes: tuple[str, ...] = ()  # those of the references


def extent_of(network: Network, references: References, end: float) -> Extent:
    """The extent up to `end`, including the peaks between samples."""
    step = min(references.step, resolving_step(network.agents.values(), end)) / 2
    count = max(2, math.ceil(end / step))
    relative = _RelativeStates(network)
    width = sum(Indexing(network).counts[:2]) + relative.count
    chunk, columns = max(8, _VALUES_AT_ONCE // width), np.arange(2 * width)
    peaks, times, rows = np.full(2 * width, -np.inf), np.zeros(2 * width), np.empty((0, 2 * width))
    for first in range(0, count + 1, chunk):
        indices = np.arange(first, min(first + chunk, count + 1))
        values = relative.appended(references.sample(indices * end / count))
        rows = np.asfortranarray(np.vstack([rows[-2:], np.hstack([-values, values])]))
        heights = _with_peaks(rows)
        tops = heights.max(axis=0)
        # Of peaks that differ only by rounding, the first is named.
        rounding = 1e-7 * np.abs(tops)
        best = np.argmax(heights >= tops - rounding, axis=0)
        is_new = heights[best, columns] > peaks + rounding
        times[is_new] = (indices[-1] - len(rows) + 1 + best[is_new]) * end / count
        peaks = np.maximum(peaks, tops)
    ends = np.column_stack([-peaks[:width], times[:width], peaks[width:], times[width:]])
    return Extent(_margins(network, ends), end, relative.margins(ends), references.notes)


def resting_extent(network: Network, row: Array) -> Extent:
    """The extent of a reference that stays at these states and inputs."""
    relative = _RelativeStates(network)
    values = relative.appended(row[None])[0]
    ends = np.column_stack([values, np.zeros(len(values))] * 2)
    return Extent(_margins(network, ends), math.inf, relative.margins(ends))


class _RelativeStates:
    """The differences other.x - x that have a relative range."""

    def __init__(self, network: Network) -> None:
        states, pairs = Indexing(network).states, list[tuple[int, int]]()
        self._parts: dict[str, list[tuple[str, Range, slice]]] = {n: [] for n in network.agents}

        def column(name: str, state: str) -> int:
            return int(states[name].start) + network.agents[name].kind.type.states.index(state)

        for name, agent in network.agents.items():
            ranges = float_ranges(agent.kind.relative_region) if agent.neighbours else ()
            for state, bounds in zip(agent.kind.type.states, ranges, strict=False):
                if math.isfinite(bounds[0]):
                    part = slice(len(pairs), len(pairs) + len(agent.neighbours))
                    self._parts[name].append((f"other.{state} - {state}", bounds, part))
                    pairs += [(column(n, state), column(name, state)) for n in agent.neighbours]
        self.count = len(pairs)
        self._theirs, self._own = np.array(pairs, dtype=int).reshape(-1, 2).T

    def appended(self, rows: Array) -> Array:
        return np.hstack([rows, rows[:, self._theirs] - rows[:, self._own]])

    def margins(self, ends: Array) -> dict[str, list[Margin]]:
        def over(rows: Array) -> list[float]:
            lowest, highest = rows[rows[:, 0].argmin()], rows[rows[:, 2].argmax()]
            return [*lowest[:2].tolist(), *highest[2:].tolist()]

        own = ends[len(ends) - self.count :]
        return {
            name: [_margin(label, False, bounds, over(own[part])) for label, bounds, part in parts]
            for name, parts in self._parts.items()
        }


def _with_peaks(rows: Array) -> Array:
    """Each local maximum is raised to the top of the parabola through it and its neighbours."""
    middle, heights = rows[1:-1], rows.copy("K")
    column, row = np.nonzero(((middle >= rows[:-2]) & (middle >= rows[2:])).T)
    rise, fall = (middle[row, column] - rows[row + k, column] for k in (0, 2))
    heights[row + 1, column] += (rise - fall) / (rise + fall + 1e-300) * (rise - fall) / 8
    return heights


def _margin(name: str, is_input: bool, bounds: Range, ends: list[float]) -> Margin:
    low, low_time, high, high_time = ends
    nearest = min((low - bounds[0], low, low_time), (bounds[1] - high, high, high_time))
    return Margin(name, is_input, bounds, *nearest, (low, high))


def _margins(network: Network, ends: Array) -> dict[str, tuple[Margin, ...]]:
    """`ends` has a row for each state, then each input: least value, time, greatest value, time."""
    indexing, margins = Indexing(network), {}
    states, inputs = ends[: indexing.counts[0]].tolist(), ends[indexing.counts[0] :].tolist()
    ranges = {kind: [*region_of(kind), *float_ranges(kind.input_limits)] for kind in network.kinds}
    for name, agent in network.agents.items():
        own = agent.kind.type
        rows = states[indexing.states[name]] + inputs[indexing.inputs[name]]
        parts = zip(own.states + own.inputs, ranges[agent.kind], rows, strict=True)
        margins[name] = tuple(_margin(n, n in own.inputs, bounds, row) for n, bounds, row in parts)
    return margins
