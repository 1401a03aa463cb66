"""The time of each row, before any slowing: on one clock for a fleet, or made for waypoints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.wheeled_robot import Clock, Traveller
from ccm_planning._common.series import blurred, running_sum

_EPOCH, _TOGETHER_SECONDS, _LEAST_SECONDS = 1e8, 1.0, 1.0
_INSTANT, _TURNING_SHARE, _CREEP = 1e-6, 0.5, 0.02


def share_a_clock(travellers: Sequence[Traveller]) -> None:
    """Times start at 0. Rows of one file, or stamped rows that overlap, keep their relative
    timing: a robot whose rows begin later waits at its first."""
    groups: dict[str | None, list[Traveller]] = {}
    for own in travellers:
        if own.rows.times is not None:
            groups.setdefault(None if own.rows.times[0] > _EPOCH else own.rows.origin, []).append(
                own
            )
    for group in groups.values():
        times = [own.rows.times for own in group if own.rows.times is not None]
        starts = np.array([each[0] for each in times])
        origin = starts[starts <= starts.min() + _TOGETHER_SECONDS].max()
        overlaps = starts.max() < min(each[-1] for each in times)
        for own, each in zip(group, times, strict=True):
            own.rows = replace(own.rows, times=each - (origin if overlaps else each[0]))
            if overlaps and (wait := each[0] - origin) > 0:
                rows = own.rows.at(np.append(0, np.arange(len(each))))
                own.rows = replace(rows, times=np.append(0.0, each - origin))
                own.notes.append(
                    f"{rows.origin}: {own.agent.name} waits {wait:.3g} s for its first row"
                )


def _seconds(traveller: Traveller) -> Array:
    """From each row to the next."""
    trace, vehicle = traveller.trace, traveller.vehicle
    steps, speeds, headings = np.diff(trace.progress), trace.rows.speeds, trace.rows.headings
    seconds = steps / vehicle.cruise
    if traveller.clock is Clock.SPEEDS and speeds is not None:
        means = (np.abs(speeds[1:]) + np.abs(speeds[:-1])) / 2
        top = means.max()
        seconds = steps / np.where(
            means > 0, np.maximum(means, _CREEP * top), min(top, vehicle.cruise)
        )
    if headings is None or vehicle.steers:
        return np.asarray(seconds)
    if trace.noise:
        headings = blurred(headings, float(np.median(np.diff(trace.vertices))))
    turns, top = np.abs(np.diff(headings)), vehicle.channels["angular_z"].top
    is_counted = vehicle.slides | ((steps < 1e-4) & (turns > 0.02))
    return np.maximum(seconds, is_counted * turns / min(_TURNING_SHARE * top, 1.0))


def time_alike(travellers: Sequence[Traveller]) -> None:
    """They have as many rows, and reach each together."""
    seconds = np.max([_seconds(own) for own in travellers], axis=0)
    if seconds.sum() < 1e-3:
        seconds = np.full(len(seconds), _LEAST_SECONDS / len(seconds))
    times = running_sum(np.maximum(seconds, _INSTANT))
    for own in travellers:
        own.trace = own.trace.with_rows(times=times)
