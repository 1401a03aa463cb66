"""The public `Run`, and its CSV form."""

import csv
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ccm_core import InputError
from ccm_core.internal import PathLike, read_text, replacing, size_limits
from ccm_planning.internal import read_named_columns
from ccm_station._evaluation.columns import RUN_COLUMNS, allowance_in, body_in, evaluation_columns
from ccm_station._evaluation.failures import failures_of
from ccm_station._record import Record, Track

_OF_AN_AGENT = re.compile(r"[^\W\d_][^.:]*(\.|:\w)")  # a heading such as robot1.x or robot1:mode


@dataclass(frozen=True, repr=False)
class Run(Record):
    """A closed-loop run. A row's input is the one computed from that row's state."""

    @property
    def failures(self) -> dict[str, str]:
        """Why each robot that failed did so, the worst first."""
        return failures_of(self)

    @property
    def passed(self) -> bool:
        """Whether no robot failed, and the design was not refused."""
        return not (self.problem or self.failures)

    def save_csv(self, path: PathLike) -> None:
        """Write `t`; each agent's states, references and inputs; then the energy, the modes, and
        the allowances."""
        columns = {"t": self.times}
        for name, track in self.agents.items():
            for names, suffix, values in (
                (track.state_names, "", track.states),
                (track.state_names, "_ref", track.references),
                (track.input_names, "", track.inputs),
            ):
                columns |= {f"{name}.{key}{suffix}": values[:, k] for k, key in enumerate(names)}
        columns |= {"energy": self.energy, "energy_bound": self.energy_bound}
        columns |= {f"{name}:mode": track.modes for name, track in self.agents.items()}
        columns |= evaluation_columns(self)
        with replacing(path) as scratch, open(scratch, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(row.tolist() for row in np.column_stack(list(columns.values())))

    def plot(self, path: PathLike) -> None:
        """Draw the errors, inputs and energy; the file's ending chooses the format."""
        from ccm_station._visualisation.reports.plot import save_plot

        save_plot(self, path)

    def animate(self, path: PathLike) -> None:
        """Write an animated .gif of the paths and the energy."""
        from ccm_station._visualisation.reports.plot import save_animation

        save_animation(self, path)


def load_csv(path: PathLike) -> Run:
    """Read what `Run.save_csv` wrote. The file has the bound, but not the rate."""

    def is_wanted(heading: str) -> bool:
        is_known = heading in ("t", "energy", "energy_bound", *RUN_COLUMNS)
        return is_known or bool(_OF_AN_AGENT.match(heading))

    text = read_text(path, size_limits.RUN_BYTES)
    table = read_named_columns(text, str(path), is_wanted, "the columns that ccm simulate writes")
    columns = table.columns
    names = dict.fromkeys(key.partition(".")[0] for key in columns if key.endswith("_ref"))
    if "t" not in columns or not names:
        raise InputError(
            f"{path}: not the record of a run; expected columns such as t, "
            "robot1.x and robot1.x_ref"
        )
    times, agents = columns["t"], {}
    if not (np.diff(times) > 0).all():
        line = table.lines[int(np.argmin(np.diff(times) > 0)) + 1]
        raise InputError(f"{path}:{line}: the time does not increase")
    unknown = np.full(len(times), np.nan)
    for name in names:
        labels = [key.partition(".")[2] for key in columns if key.startswith(f"{name}.")]
        states = tuple(label for label in labels if f"{label}_ref" in labels)
        if not states:
            raise InputError(f"{path}: {name} has no state with its reference beside it")
        references = tuple(f"{label}_ref" for label in states)
        inputs = tuple(label for label in labels if label not in states + references)
        x, x_ref, u = (
            np.array([columns[f"{name}.{label}"] for label in group]).reshape(-1, len(times)).T
            for group in (states, references, inputs)
        )
        modes, allowance = columns.get(f"{name}:mode", unknown), allowance_in(columns, name, states)
        body = body_in(columns, name, len(states))
        agents[name] = Track(states, inputs, x, x_ref, u, modes, allowance=allowance, **body)
    energy, bound = columns.get("energy", unknown), columns.get("energy_bound", unknown)
    run = Run(Path(path).stem, times, agents, energy, bound, math.nan)
    if "certified" in columns and not columns["certified"].all():
        run = replace(run, problem="`ccm verify` refused the design of this run")
    time, end = (float(columns.get(key, unknown)[-1]) for key in ("plan_time", "plan_end"))
    return replace(
        run, sampling_energy=columns.get("sampling_energy"), plan_time=time, plan_end=end
    )
