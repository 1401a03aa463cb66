"""The record of a run, and its CSV form."""

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ccm_core import _limits
from ccm_core._errors import InputError
from ccm_core._files import PathLike, read_text, replacing
from ccm_core._table import Array
from ccm_sim._plant import Indexing
from ccm_sim._spreadsheet import read_sheet
from ccm_synthesis._model.model import Network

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


@dataclass(frozen=True, repr=False)
class Run:
    """A closed-loop run. A row's input is the one computed from that row's state."""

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

    def save_csv(self, path: PathLike) -> None:
        """Write `t`; each agent's states, references and inputs; then the energy and the modes."""
        columns = {"t": self.times}
        for name, track in self.agents.items():
            for names, suffix, values in (
                (track.state_names, "", track.states),
                (track.state_names, "_ref", track.references),
                (track.input_names, "", track.inputs),
            ):
                columns |= {
                    f"{name}.{label}{suffix}": values[:, k] for k, label in enumerate(names)
                }
        columns |= {"energy": self.energy, "energy_bound": self.energy_bound}
        columns |= {f"{name}:mode": track.modes for name, track in self.agents.items()}
        with replacing(path) as scratch, open(scratch, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(row.tolist() for row in np.column_stack(list(columns.values())))

    def plot(self, path: PathLike) -> None:
        """Draw the errors, inputs and energy; the file's ending chooses the format."""
        from ccm_sim._plot import save_plot

        save_plot(self, path)

    def animate(self, path: PathLike) -> None:
        """Write an animated .gif of the paths and the energy."""
        from ccm_sim._animation import save_animation

        save_animation(self, path)

    def __repr__(self) -> str:
        return f"<Run {self.name}: {len(self.agents)} agents, {self.times[-1]:g} s>"


def tracks_of(
    network: Network, states: Array, references: Array, inputs: Array, modes: Array
) -> dict[str, Track]:
    """Split arrays that have the whole network's values along each row."""
    indexing, tracks = Indexing(network), {}
    for index, (name, agent) in enumerate(network.agents.items()):
        x, u, own = indexing.states[name], indexing.inputs[name], agent.kind.type
        tracks[name] = Track(
            own.states, own.inputs, states[:, x], references[:, x], inputs[:, u], modes[:, index]
        )
    return tracks


def load_csv(path: PathLike) -> Run:
    """Read what `Run.save_csv` wrote. The file holds the bound, but not the rate."""

    def name_of(heading: str) -> str | None:
        is_known = heading in ("t", "energy", "energy_bound") or heading.endswith(":mode")
        return heading if is_known or ("." in heading and heading[0].isalpha()) else None

    text = read_text(path, 16 * _limits.CSV_BYTES)
    columns = read_sheet(
        text, str(path), name_of, "the columns that ccm simulate writes", allow_gaps=True
    ).columns
    names = dict.fromkeys(
        heading.partition(".")[0] for heading in columns if heading.endswith("_ref")
    )
    if "t" not in columns or not names:
        raise InputError(
            f"{path}: not the record of a run; expected columns such as t, "
            "robot1.x and robot1.x_ref"
        )
    times, agents = columns["t"], {}
    unknown = np.full(len(times), np.nan)
    for name in names:
        labels = [
            heading.partition(".")[2] for heading in columns if heading.startswith(f"{name}.")
        ]
        states = tuple(label for label in labels if f"{label}_ref" in labels)
        references = tuple(f"{label}_ref" for label in states)
        inputs = tuple(label for label in labels if label not in states + references)
        x, x_ref, u = (
            np.array([columns[f"{name}.{label}"] for label in group]).reshape(-1, len(times)).T
            for group in (states, references, inputs)
        )
        agents[name] = Track(states, inputs, x, x_ref, u, columns.get(f"{name}:mode", unknown))
    bound = columns.get("energy_bound", unknown)
    return Run(Path(path).stem, times, agents, columns.get("energy", unknown), bound, math.nan)
