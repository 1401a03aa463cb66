"""The numbers of a run, from which its reports and files are made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array, Mode
from ccm_model.internal import Indexing, Network, known_positions

_FLOOR = 1e-14  # of the initial energy; anything less is rounding
_PARTS = 10  # into which the energy is cut, to see whether it has levelled off


@dataclass(frozen=True)
class Allowance:
    """How large a robot's error may be. An error's size is the largest |error| / scale."""

    scales: Array
    turning: tuple[int, ...]
    """The states in which whole turns do not count."""
    floor: float
    """The size that disturbances, noise and the like sustain. Growth below it is ignored."""
    sizes: Array
    """The size that is allowed at each time."""
    time_constants: float
    """How many time constants the robot had in which to converge."""


@dataclass(frozen=True)
class Track:
    """One agent's part of a run. Each array has a row for each time."""

    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    states: Array
    references: Array
    inputs: Array
    modes: Array
    axes: tuple[int | None, ...] = ()
    """The states along x, y and z. If it is empty, their names tell."""
    radius: float = 0.0
    allowance: Allowance | None = None
    """The error that the agent may have and still pass."""

    @property
    def positions(self) -> tuple[int | None, ...]:
        """The states along x, y and z, of those that are known to be positions."""
        return self.axes or known_positions(self.state_names, None, bool(self.radius))


def errors_of(track: Track, turning: tuple[int, ...]) -> Array:
    """The state minus the reference, with whole turns taken out of the `turning` states."""
    with np.errstate(all="ignore"):
        errors = np.asarray(track.states - track.references, dtype=float)
        for state in turning:
            errors[:, state] -= math.tau * np.round(errors[:, state] / math.tau)
    return errors


def shown_errors(track: Track) -> Array:
    return errors_of(track, track.allowance.turning if track.allowance else ())


def is_idle(track: Track) -> NDArray[np.bool_]:
    """For each row: is the robot meant to be without feedback?"""
    return np.asarray((track.modes == Mode.STOPPED) | (track.modes == Mode.WAITING))


def evaluated_errors(track: Track, turning: tuple[int, ...]) -> Array:
    """The errors that are evaluated: while a robot is idle, its error stays as it was."""
    idle, rows = is_idle(track), np.arange(len(track.states))
    rows[1:][idle[1:] & idle[:-1]] = 0
    return np.asarray(errors_of(track, turning)[np.maximum.accumulate(rows)])


@dataclass(frozen=True, repr=False)
class Record:
    """The numbers of a closed-loop run. A row's input is the one computed from that row's state."""

    name: str
    times: Array
    agents: Mapping[str, Track]
    energy: Array
    """The sum of the agents' geodesic energies."""
    energy_bound: Array
    """What the proof allows: E(0) exp(-2 rate t), or its form under disturbances."""
    rate: float
    """The proved rate; NaN if none is known."""
    tubes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """Ways in which the proof does not cover this run."""
    rate_follows_speed: bool = False
    """If so, `rate` is that at the top speed, and `energy_bound` is NaN."""
    sampling_energy: Array | None = None
    """What the zero-order hold can add to the energy. Only a run whose plant is the model has it,
    and only such a run must keep under `energy_bound`."""
    problem: str | None = None
    """Why the design is not certified. There is then no rate, bound or tube."""
    plan_time: float = math.nan
    """How far the plan had got at the end, in s of its own time."""
    plan_end: float = math.nan
    """The time at which the plan ends; NaN if it has no end, or that is unknown."""

    @property
    def measured_rate(self) -> float:
        """The mean rate at which sqrt(energy) fell, until it levelled off.

        It is that of the whole run if it never levelled off, and so negative if the energy grew.
        """
        energy = np.nan_to_num(self.energy, nan=np.inf, posinf=np.inf)
        if not 0 < energy[0] < math.inf:
            return math.nan
        floor, tail = energy[0] * _FLOOR, energy[-(len(energy) // _PARTS + 1) :]
        is_still_falling = (tail[1:] <= tail[:-1]).all() and tail[-1] < 0.99 * tail[0]
        if not is_still_falling:
            floor = max(floor, min(10 * float(np.median(tail)), energy[0] / 2))
        last = int(np.argmax(energy <= floor))
        parts = np.array_split(energy[last:], min(_PARTS, len(energy) - last))
        levels = [float(np.median(part)) for part in parts]
        has_kept = levels[-1] <= min(floor, 30 * min(levels) + energy[0] * _FLOOR)
        last = last if last and has_kept else len(energy) - 1
        if last == 0 or not 0 < energy[last] < math.inf:
            return math.nan
        return math.log(energy[0] / energy[last]) / (2 * float(self.times[last] - self.times[0]))

    def __repr__(self) -> str:
        contents = f"{len(self.agents)} agents, {self.times[-1]:g} s"
        return f"<{type(self).__name__} {self.name}: {contents}>"


def tracks_of(
    network: Network, states: Array, references: Array, inputs: Array, modes: Array
) -> dict[str, Track]:
    """Split arrays that have the whole network's values along each row."""
    indexing, tracks = Indexing(network), {}
    for index, (name, agent) in enumerate(network.agents.items()):
        x, u, own = indexing.states[name], indexing.inputs[name], agent.kind.type
        columns = states[:, x], references[:, x], inputs[:, u], modes[:, index]
        axes = known_positions(own.states, own.drive, bool(agent.kind.radius))
        tracks[name] = Track(own.states, own.inputs, *columns, axes, agent.kind.radius)
    return tracks
