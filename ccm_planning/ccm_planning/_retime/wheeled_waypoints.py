"""The time of each row for wheeled robots: from a common origin, or made up for waypoints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.wheeled_robot import TimedBy, WheeledRobot
from ccm_planning._common.series import blurred, running_sum

_EPOCH = 1e8  # s; a later first time is a stamp, comparable between files
_TOGETHER_SECONDS = 1.0  # s; paths that begin this close together start at once
_STANDING_SECONDS = 1.0  # s, the duration of a path that goes nowhere
_MIN_STEP = 1e-6  # s, between two rows
_TURNING_FRACTION = 0.5  # of the top turn rate, at which turns are timed
_MIN_SPEED_FRACTION = 0.02  # of the path's top speed, the least between two rows


def align_times(robots: Sequence[WheeledRobot]) -> None:
    """Shift the times to start at 0. Rows of one file, or stamped rows that overlap, keep their
    relative timing: a robot whose rows begin later waits at its first."""
    groups: dict[str | None, list[WheeledRobot]] = {}
    for robot in robots:
        if robot.rows.times is not None:
            key = None if robot.rows.times[0] > _EPOCH else robot.rows.origin
            groups.setdefault(key, []).append(robot)
    for group in groups.values():
        times = [robot.rows.times for robot in group if robot.rows.times is not None]
        starts = np.array([each[0] for each in times])
        origin = starts[starts <= starts.min() + _TOGETHER_SECONDS].max()
        overlaps = starts.max() < min(each[-1] for each in times)
        for robot, each in zip(group, times, strict=True):
            robot.rows = replace(robot.rows, times=each - (origin if overlaps else each[0]))
            if overlaps and (wait := each[0] - origin) > 0:
                rows = robot.rows.at(np.append(0, np.arange(len(each))))
                robot.rows = replace(rows, times=np.append(0.0, each - origin))
                robot.notes.append(
                    f"{rows.origin}: {robot.agent.name} waits {wait:.3g} s for its first row"
                )


def _seconds(robot: WheeledRobot) -> Array:
    """The time from each row to the next."""
    path, vehicle = robot.path, robot.vehicle
    steps, speeds, headings = np.diff(path.distance), path.rows.speeds, path.rows.headings
    seconds = steps / vehicle.cruise
    if robot.timed_by is TimedBy.SPEEDS and speeds is not None:
        means = (np.abs(speeds[1:]) + np.abs(speeds[:-1])) / 2
        floored = np.maximum(means, _MIN_SPEED_FRACTION * means.max())
        seconds = steps / np.where(means > 0, floored, min(means.max(), vehicle.cruise))
    if headings is None or vehicle.steers:
        return np.asarray(seconds)
    if path.noise:
        headings = blurred(headings, float(np.median(np.diff(path.vertices))))
    turns, top = np.abs(np.diff(headings)), vehicle.channels["angular_z"].top
    is_counted = vehicle.slides | ((steps < 1e-4) & (turns > 0.02))
    return np.maximum(seconds, is_counted * turns / min(_TURNING_FRACTION * top, 1.0))


def time_waypoints(robots: Sequence[WheeledRobot]) -> None:
    """Time robots that have equally many waypoints, so that they reach each together."""
    seconds = np.max([_seconds(robot) for robot in robots], axis=0)
    if seconds.sum() < 1e-3:
        seconds = np.full(len(seconds), _STANDING_SECONDS / len(seconds))
    times = running_sum(np.maximum(seconds, _MIN_STEP))
    for robot in robots:
        robot.path = robot.path.with_rows(times=times)
