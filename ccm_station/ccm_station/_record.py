"""The numbers of a run, from which its reports and files are made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Indexing, Network, position_states

_FLOOR = 1e-14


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
    """The proved rate."""
    tubes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """Ways in which the proof does not cover this run."""
    rate_follows_speed: bool = False
    """If so, `rate` is that at the top speed, and `energy_bound` is NaN."""

    @property
    def measured_rate(self) -> float:
        """The mean rate at which sqrt(energy) fell, until it came near a level that it kept."""
        energy = np.nan_to_num(self.energy, nan=np.inf)
        if not 0 < energy[0] < math.inf:
            return math.nan
        floor, tail = energy[0] * _FLOOR, energy[-(len(energy) // 10 + 1) :]
        is_still_falling = (tail[1:] <= tail[:-1]).all() and tail[-1] < 0.99 * tail[0]
        if not is_still_falling:
            floor = max(floor, min(10 * float(np.median(tail)), energy[0] / 2))
        last = int(np.argmax(energy <= floor)) or len(energy) - 1
        if last == 0 or not 0 < energy[last] < math.inf:
            return math.nan
        return math.log(energy[0] / energy[last]) / (2 * float(self.times[last] - self.times[0]))

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.name}: {len(self.agents)} agents, {self.times[-1]:g} s>"
        )


def tracks_of(
    network: Network, states: Array, references: Array, inputs: Array, modes: Array
) -> dict[str, Track]:
    """Split arrays that have the whole network's values along each row."""
    indexing, tracks = Indexing(network), {}
    for index, (name, agent) in enumerate(network.agents.items()):
        x, u, own = indexing.states[name], indexing.inputs[name], agent.kind.type
        tracks[name] = Track(
            own.states,
            own.inputs,
            states[:, x],
            references[:, x],
            inputs[:, u],
            modes[:, index],
            position_states(own.states, own.drive),
            agent.kind.radius,
        )
    return tracks
