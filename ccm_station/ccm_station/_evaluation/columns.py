"""The CSV columns that keep a run's allowances, so that the file gets the run's verdict."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ccm_core.internal import Array
from ccm_station._record import Allowance, Record

RUN_COLUMNS = ("sampling_energy", "certified", "plan_time", "plan_end")


def evaluation_columns(run: Record) -> dict[str, Array]:
    columns: dict[str, Array | float] = {}
    for name, track in run.agents.items():
        axes = zip("xyz", track.axes, strict=False)
        columns |= {f"{name}:{axis}_state": -1 if k is None else k for axis, k in axes}
        columns |= {f"{name}:radius": track.radius} if track.radius else {}
        if own := track.allowance:
            scales = zip(track.state_names, own.scales, strict=True)
            columns |= {f"{name}:{state}_scale": scale for state, scale in scales}
            columns |= {f"{name}:{track.state_names[k]}_turn": math.tau for k in own.turning}
            columns[f"{name}:floor"], columns[f"{name}:allowance"] = own.floor, own.sizes
            columns[f"{name}:time_constants"] = own.time_constants
    if run.sampling_energy is not None:
        columns["sampling_energy"] = run.sampling_energy
    if math.isfinite(run.plan_end):
        columns |= {"plan_time": run.plan_time, "plan_end": run.plan_end}
    if run.problem:
        columns["certified"] = 0.0
    ones = np.ones(len(run.times))
    return {k: v * ones for k, v in columns.items() if np.shape(v) in ((), ones.shape)}


def allowance_in(
    columns: Mapping[str, Array], name: str, states: tuple[str, ...]
) -> Allowance | None:
    """A robot's allowance, or None unless all its columns are there and valid."""
    keys = ("allowance", "floor", "time_constants", *(f"{state}_scale" for state in states))
    if any(f"{name}:{key}" not in columns for key in keys):
        return None
    table = np.array([columns[f"{name}:{key}"] for key in keys])
    if not ((table >= 0).all() and table[3:].all()):
        return None
    turning = tuple(k for k, state in enumerate(states) if f"{name}:{state}_turn" in columns)
    return Allowance(table[3:, 0], turning, float(table[1, 0]), table[0], float(table[2, 0]))


def body_in(columns: Mapping[str, Array], name: str, size: int) -> dict[str, Any]:
    """A track's `axes` and `radius`, where the file has them. `size` counts its states."""
    given = [columns[key][0] for axis in "xyz" if (key := f"{name}:{axis}_state") in columns]
    axes = tuple(int(k) if k in range(size) else None for k in given)
    radius = float(columns.get(f"{name}:radius", [0.0])[0])
    return {"axes": axes * (len(axes) == 3), "radius": radius if 0 < radius < math.inf else 0.0}
