"""Comparing the columns that were worked out from the outputs with those in the file."""

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Indexing, Network
from ccm_planning._clean.general_path import GeneralPath, PathChange
from ccm_planning._common.series import wrapped
from ccm_planning._common.structure import angles_of, ranges_of
from ccm_planning._common.types import References

_MAX_ROWS = 5000  # that are compared
_SIGNAL_FRACTION = 0.35  # of a column's own size, allowed as RMS error
_RANGE_FRACTION = 0.05  # of its range, allowed besides
_UNBOUNDED_ERROR = 0.05  # allowed besides, in its own unit, if it has no range
_MIN_ANGLE = 0.1  # rad, the RMS error that is always allowed in an angle
_MAX_ANGLE = 0.3  # rad, the most that is ever allowed


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def unused(path: GeneralPath) -> list[PathChange]:
    names = ", ".join(name for name in path.columns if name not in path.outputs)
    words = f"worked out {names} again from {', '.join(path.outputs)}"
    return [PathChange("again", 0.0, words)] * bool(names)


def compared(network: Network, plan: References, path: GeneralPath) -> list[PathChange]:
    """Notes on the differences. Raises `InputError` for a column that shows another motion.

    An attitude or input in a noisy recording only gets a note, as it may be in a sensor's frame.
    """
    if not path.is_timed:
        return unused(path)
    agent, indexing, own = path.agent, Indexing(network), path.agent.kind.type
    rows = np.flatnonzero(path.times <= plan.end)
    rows = rows[:: 1 + len(rows) // _MAX_ROWS]
    states, inputs = np.split(plan.sample(path.times[rows]), [indexing.counts[0]], axis=1)
    own_columns = states[:, indexing.states[agent.name]], inputs[:, indexing.inputs[agent.name]]
    table, ranges = np.hstack(own_columns), ranges_of(agent.kind)
    near, foreign = dict[str, float](), dict[str, float]()
    for (name, (low, high)), found in zip(ranges.items(), table.T, strict=True):
        if name not in path.columns or name in path.outputs:
            continue
        given, is_angle = path.columns[name][rows], name in angles_of(own)
        errors = wrapped(given - found) if is_angle else given - found
        if is_angle:
            allowed = min(_MIN_ANGLE + _SIGNAL_FRACTION * min(given.std(), found.std()), _MAX_ANGLE)
        else:
            floor = _RANGE_FRACTION * (high - low) if high - low < np.inf else _UNBOUNDED_ERROR
            allowed = floor + _SIGNAL_FRACTION * min(_rms(given), _rms(found))
        if _rms(errors) <= allowed + 2 * path.noise_in([name]).noise:
            near[name] = _rms(errors)
        elif path.noise and (is_angle or name in own.inputs):
            foreign[name] = _rms(errors)
        else:
            k = int(np.abs(errors).argmax())
            raise InputError(
                f"{path.origin}:{path.lines[rows[k]]}: the dynamics of {agent.name} cannot "
                f"follow the reference: {name} is {given[k]:.4g} at t = {path.times[rows[k]]:.4g}"
                f" s, but {', '.join(path.outputs)} need {found[k]:.4g}. Check its unit, sign and "
                "frame, or leave the column out"
            )
    outputs, changes = ", ".join(path.outputs), []
    if near:
        words = f"worked out {', '.join(near)} again from {outputs}"
        words += f"; the file differs by {_rms_of(near)}"
        changes.append(PathChange("again", max(near.values()), words))
    if foreign:
        words = (
            f"did not follow {', '.join(foreign)}, which may be in another frame: the file is "
            f"{_rms_of(foreign)} from what {outputs} need"
        )
        changes.append(PathChange("foreign", max(foreign.values()), words))
    return changes


def _rms_of(sizes: dict[str, float]) -> str:
    return ", ".join(f"{round(size, 5):.2g}" for size in sizes.values()) + " (RMS)"
