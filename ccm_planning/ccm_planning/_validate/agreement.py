"""Holding the columns that were worked out again to those in the file."""

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Indexing, Network, float_ranges, region_of
from ccm_planning._clean.general_path import Change, Route
from ccm_planning._common.series import wrapped
from ccm_planning._common.structure import angles_of
from ccm_planning._common.types import References

_MOST_ROWS = 5000
_SHARE, _OF_THE_RANGE, _UNBOUNDED, _ANGLE, _MOST_ANGLE = 0.35, 0.05, 0.05, 0.1, 0.3


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def unused(route: Route) -> list[Change]:
    names = ", ".join(name for name in route.columns if name not in route.outputs)
    words = f"worked out {names} again from {', '.join(route.outputs)}"
    return [Change("again", 0.0, words)] * bool(names)


def compared(network: Network, plan: References, route: Route) -> list[Change]:
    """Raises `InputError` for a column that plainly tells of another motion.

    An attitude in a recording is only named: it is that of a sensor, in a frame of its own.
    """
    if not route.is_timed:
        return unused(route)
    agent, indexing, own = route.agent, Indexing(network), route.agent.kind.type
    rows = np.flatnonzero(route.times <= plan.end)
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    states, inputs = np.split(plan.sample(route.times[rows]), [indexing.counts[0]], axis=1)
    table = np.hstack(
        [states[:, indexing.states[agent.name]], inputs[:, indexing.inputs[agent.name]]]
    )
    ranges = [*region_of(agent.kind), *float_ranges(agent.kind.input_limits)]
    near, foreign = dict[str, float](), dict[str, float]()
    for name, found, (low, high) in zip(own.states + own.inputs, table.T, ranges, strict=True):
        if name not in route.columns or name in route.outputs:
            continue
        given, is_angle = route.columns[name][rows], name in angles_of(own)
        errors = wrapped(given - found) if is_angle else given - found
        if is_angle:
            allowed = min(_ANGLE + _SHARE * min(given.std(), found.std()), _MOST_ANGLE)
        else:
            floor = _OF_THE_RANGE * (high - low) if high - low < np.inf else _UNBOUNDED
            allowed = floor + _SHARE * min(_rms(given), _rms(found))
        if _rms(errors) <= allowed + 2 * route.grain([name]).noise:
            near[name] = _rms(errors)
        elif route.noise and (is_angle or name in own.inputs):
            foreign[name] = _rms(errors)
        else:
            k = int(np.abs(errors).argmax())
            raise InputError(
                f"{route.origin}:{route.lines[rows[k]]}: the dynamics of {agent.name} cannot "
                f"follow the reference: {name} is {given[k]:.4g} at t = {route.times[rows[k]]:.4g}"
                f" s, but {', '.join(route.outputs)} need {found[k]:.4g}. Check its unit, sign and "
                "frame, or leave the column out"
            )
    outputs, changes = ", ".join(route.outputs), []
    if near:
        words = f"worked out {', '.join(near)} again from {outputs}"
        words += f"; the file differs by {_rms_of(near)}"
        changes.append(Change("again", max(near.values()), words))
    if foreign:
        words = (
            f"did not follow {', '.join(foreign)}, which may be in another frame: the file is "
            f"{_rms_of(foreign)} from what {outputs} need"
        )
        changes.append(Change("foreign", max(foreign.values()), words))
    return changes


def _rms_of(sizes: dict[str, float]) -> str:
    return ", ".join(f"{round(size, 5):.2g}" for size in sizes.values()) + " (RMS)"
