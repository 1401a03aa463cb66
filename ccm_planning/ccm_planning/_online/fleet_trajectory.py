"""The reference trajectory of the whole fleet, at any progress and pace."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, wheels_of
from ccm_model.internal import Indexing, Network, model_id_of
from ccm_planning._common.types import References
from ccm_planning._online.dynamics import NetworkDynamics
from ccm_planning._planner import references_of
from ccm_planning._validate.clearance import Tubes

_SAMPLES = 13  # times at which the time-scaled plan is checked against the dynamics
_SAMPLED_SECONDS = 30.0  # from the start, over which those times are spread
_SECONDS_BEHIND = 0.5  # of the plan that a robot is sent, before its progress
_SECONDS_AHEAD = 0.8  # likewise after it, besides its braking distance
_CACHED_ROWS = 300  # the most rows that are kept for reuse


class FleetTrajectory:
    """The fleet's references over time. A row is the network's states, and then its inputs."""

    def __init__(self, network: Network, references: References, duration: float) -> None:
        """A duration of 0 means as long as the references go on."""
        self.network, self.references, self.indexing = network, references, Indexing(network)
        self.end = duration or references.end
        self.model_id = model_id_of(network.text, network.files)
        self.duration, self.size = duration, self.indexing.counts[0]
        self.model = self  # the model's own trajectory, even once a live one has replaced it
        self.tubes: Tubes = {}
        self.start = self._planned(0.0)
        self.wheels = {
            name: wheels
            for name, agent in network.agents.items()
            if (wheels := wheels_of(agent.kind.type.drive, agent.kind.channels))
        }
        self.columns = {
            name: np.r_[part, self.size + np.r_[self.indexing.inputs[name]].astype(int)]
            for name, part in self.indexing.states.items()
        }
        self._rows: dict[int, Array] = {}
        self._windows: dict[str, tuple[int, list[float]]] = {}
        self.can_slow = len(self.wheels) == len(network.agents) and self._stays_a_solution()
        self.braking = min((wheels.braking for wheels in self.wheels.values()), default=1.0)

    @property
    def is_live(self) -> bool:
        return self.model is not self

    @property
    def whole_end(self) -> float:
        """Where its paths end, or else the duration that was asked for, which may be 0."""
        return float(self.references.end if self.is_live or self.network.files else self.duration)

    @property
    def awaits_paths(self) -> bool:
        """Whether the model has no plan of its own."""
        return self.can_slow and all(a.reference.awaits_path for a in self.network.agents.values())

    def live(self, references: References) -> "FleetTrajectory":
        """A copy that follows other references, which must have an end."""
        trajectory = copy(self)
        trajectory.references = trajectory._ahead = references
        trajectory.end = min(self.duration or math.inf, references.end)
        trajectory._rows, trajectory._windows = {}, {}
        return trajectory

    @cached_property
    def dynamics(self) -> NetworkDynamics:
        return NetworkDynamics(self.network)

    @cached_property
    def _ahead(self) -> References:
        """The references that `row` reads ahead in. Integrated ones rewind slowly: use a copy."""
        return self.references if self.references.end < math.inf else references_of(self.network, 0)

    def _stays_a_solution(self) -> bool:
        times = np.linspace(0, min(self.end, _SAMPLED_SECONDS), _SAMPLES)
        return all(self.dynamics.allows_scaling(self._planned(t), self._slowed) for t in times)

    def _planned(self, progress: float) -> Array:
        return np.concatenate(self.references.at(progress))

    def _slowed(self, row: Array, pace: float, change: float) -> Array:
        slowed = np.empty(len(row))
        for name, columns in self.columns.items():
            state, inputs = self.wheels[name].slowed(row[columns].tolist(), pace, change)
            slowed[columns] = state + inputs
        return slowed

    def at(self, progress: float, pace: float = 1.0, change: float = 0.0) -> Array:
        row = self._planned(progress)
        is_scaled = self.can_slow and (pace, change) != (1, 0)
        return self._slowed(row, pace, change) if is_scaled else row

    def rest_at(self, progress: float) -> Array | None:
        """An equilibrium near the plan at this progress, for a plan that cannot be slowed."""
        return self.dynamics.rest_near(self.row(round(progress / ROW_SECONDS)))

    def row(self, index: int) -> Array:
        """Past either end the plan is mirrored, so that a curve through the rows has no kink."""
        if (row := self._rows.get(index)) is None:
            time = index * ROW_SECONDS
            inside = min(max(time, 0.0), self._ahead.end)
            row = np.concatenate(self._ahead.at(inside))
            if inside != time:
                mirrored = min(max(2 * inside - time, 0.0), self._ahead.end)
                row = 2 * row - np.concatenate(self._ahead.at(mirrored))
            self._rows[index] = row
            if len(self._rows) > _CACHED_ROWS:
                del self._rows[next(iter(self._rows))]
        return row

    def window(self, name: str, progress: float) -> tuple[int, list[float]]:
        """The rows that a robot at this progress needs in order to halt, and the first's index."""
        first = math.floor((progress - _SECONDS_BEHIND) / ROW_SECONDS)
        if self._windows.get(name, (None,))[0] != first:
            seconds = _SECONDS_BEHIND + _SECONDS_AHEAD + 1 / (2 * self.braking)
            indices = range(first, first + 2 + int(seconds / ROW_SECONDS))
            columns = self.columns[name]
            self._windows[name] = first, [v for k in indices for v in self.row(k)[columns].tolist()]
        return self._windows[name]
