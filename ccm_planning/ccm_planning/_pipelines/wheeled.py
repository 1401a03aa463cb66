"""The wheeled pipeline: clean each path, fit a motion to it, and scale time for the fleet."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core import InputError
from ccm_model.internal import TIME, Agent, Network, evaluate, position_states
from ccm_planning._clean.planar_path import planar_path_of
from ccm_planning._clean.wheeled_robot import TimedBy, WheeledRobot, tolerance_of, wheeled_robot_of
from ccm_planning._common.resolution import MAX_SECONDS
from ccm_planning._fit.splines import Splines
from ccm_planning._fit.wheeled.manoeuvres import motion_of
from ccm_planning._fit.wheeled.motion import WheeledMotion
from ccm_planning._io.rows import rows_of
from ccm_planning._pipelines import wheeled_notes
from ccm_planning._pipelines.general import splines_of
from ccm_planning._pipelines.wheeled_formation import in_formation
from ccm_planning._retime.local_scaling import TimeScaling, scale_locally
from ccm_planning._retime.wheeled_waypoints import align_times, time_waypoints

_MAX_START_NOTES = 5  # robots of a group whose start is compared with their `initial`
_COLUMNS = {"x": 0, "y": 1, "yaw": 2, "curvature": 3, "steering": 3}


def _grouped(
    items: Iterable[WheeledRobot], key: Callable[[WheeledRobot], Hashable]
) -> list[list[WheeledRobot]]:
    groups: dict[Hashable, list[WheeledRobot]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _rows_key(robot: WheeledRobot) -> Hashable:
    rows = robot.rows
    parts = (rows.points, rows.times, rows.headings, rows.speeds)
    contents = (None if part is None else hash(part.tobytes()) for part in parts)
    return rows.origin, robot.agent.reference.tolerance, *contents


def _timing_key(robot: WheeledRobot) -> Hashable:
    """Robots with the same key share one time scaling."""
    rows, timed_by = robot.rows, robot.timed_by
    return (rows.origin, len(rows.points)) if timed_by is TimedBy.CRUISE else timed_by


@dataclass
class _TimingGroup:
    """Robots that share one time scaling, with their motions."""

    robots: list[WheeledRobot]
    motions: list[WheeledMotion]
    scaling: TimeScaling
    rests: bool
    notes: list[str]

    def splines(self, end: float) -> dict[str, Splines]:
        """Each robot's curves up to `end`. A group that comes to rest sooner stays there."""
        times, progress, _ = self.scaling
        if (missing := int(np.ceil((end - times[-1]) / times[1] - 1e-6))) > 0:
            times = times[1] * np.arange(len(times) + missing)
            progress = np.pad(progress, (0, missing), "edge")
        found: dict[str, Splines] = {}
        for robot, motion in zip(self.robots, self.motions, strict=True):
            poses, names = motion.poses(progress), robot.vehicle.names
            poses[:, 2] -= 2 * np.pi * round((poses[0, 2] - robot.vehicle.heading) / (2 * np.pi))
            if robot.vehicle.steering:
                poses[:, 3] = robot.vehicle.steering(poses[:, 3])
            curve = make_interp_spline(times, poses, k=5)
            curves = {
                names[field]: BSpline(curve.t, curve.c[:, column], 5)
                for field, column in _COLUMNS.items()
                if field in names
            }
            notes = robot.notes + self.notes
            notes.append(wheeled_notes.ending(robot.rows.origin, times[-1], end))
            notes += [wheeled_notes.starting(robot, poses[0])] * (len(found) < _MAX_START_NOTES)
            notes = [note for note in notes if note]
            found[robot.agent.name] = Splines(curves, end, float(times[1]), tuple(notes))
        return found


def _timing_group(robots: list[WheeledRobot], others: Sequence[Splines]) -> _TimingGroup:
    """Time the waypoints, fit the motions, and scale time for them all."""
    timed_by, motions, fits = robots[0].timed_by, dict[str, WheeledMotion](), []
    rests = timed_by is TimedBy.CRUISE and all(robot.vehicle.may_rest for robot in robots)
    if timed_by is not TimedBy.TIMES:
        for together in [robots] if timed_by is TimedBy.CRUISE else _grouped(robots, _rows_key):
            time_waypoints(together)
    asked = min(float(robot.path.times[-1]) for robot in robots)
    if not asked < MAX_SECONDS:
        raise InputError(
            f"{robots[0].rows.origin}: the path takes {asked:.3g} s; if its times are not in "
            "seconds, give their unit in the heading, as in `t [ms]`"
        )
    for sharing in _grouped(robots, _rows_key):
        if any(any(robot.agent.reference.offset) for robot in sharing):
            centre, found = in_formation(sharing, rests)
            fits.append((sharing[0], centre))
        else:
            found = [motion_of(robot) for robot in sharing]
            fits += zip(sharing, found, strict=True)
        motions |= {robot.agent.name: motion for robot, motion in zip(sharing, found, strict=True)}
    ordered = [motions[robot.agent.name] for robot in robots]
    ends = [motion.end for motion in ordered]
    other_ends = [splines.end for splines in others if timed_by is TimedBy.TIMES]
    end = max(ends) if rests else min(*ends, *other_ends, np.inf)
    members = [(motion, robot.vehicle) for motion, robot in zip(ordered, robots, strict=True)]
    scaling = scale_locally(members, end, timed_by is not TimedBy.TIMES, rests)
    notes = [wheeled_notes.timing(robots, scaling, min(asked, end))]
    for origin in dict.fromkeys(robot.rows.origin for robot in robots):
        notes[-1:-1] = wheeled_notes.fitting([fit for fit in fits if fit[0].rows.origin == origin])
    for robot, motion in zip(robots, ordered, strict=True):
        notes.append(wheeled_notes.ending(robot.rows.origin, motion.end, end))
    return _TimingGroup(robots, ordered, scaling, rests, notes)


def _slowed(agent: Agent, splines: Splines | None, scaling: TimeScaling) -> Splines | None:
    """Apply the wheeled robots' time scaling to an agent that is not wheeled or has formulas."""
    times, progress, _ = scaling
    if splines:
        given = {name: curve(progress) for name, curve in splines.curves.items()}
    else:
        formulas = agent.reference.states
        given = {name: evaluate(f, {TIME: progress}) + 0 * times for name, f in formulas.items()}
    states, drive = agent.kind.type.states, agent.kind.type.drive
    positions = {states[k] for k in position_states(states, drive) if k is not None}
    if drive and "yaw" in drive.odometry:
        positions.add(states[drive.odometry.index("yaw")])
    kept = {name: given[name] for name in positions & given.keys()} or given
    if not (kept and np.isfinite(list(kept.values())).all()):
        return splines
    curves = {name: make_interp_spline(times, values, k=5) for name, values in kept.items()}
    return Splines(curves, float(times[-1]), float(times[1]), splines.notes if splines else ())


def read_splines(network: Network) -> dict[str, Splines]:
    """The curves of each agent whose reference is a file, or that is slowed with such an agent.

    Those of wheeled robots are final. Other robots get a first fit, which `plan_of` revises.
    """
    found, robots = {}, []
    for name, agent in network.agents.items():
        if agent.reference.file:
            samples = rows_of(network, agent)
            if robot := wheeled_robot_of(agent, samples):
                robots.append(robot)
            else:
                found[name] = splines_of(agent, samples)
    if not robots:
        return found
    align_times(robots)
    for sharing in _grouped(robots, lambda robot: (_rows_key(robot), robot.agent.kind)):
        path = planar_path_of(sharing[0].rows, tolerance_of(sharing[0].agent, sharing[0].vehicle))
        for robot in sharing:
            robot.set_path(path)
    groups = [
        _timing_group(together, list(found.values())) for together in _grouped(robots, _timing_key)
    ]
    for group in groups:
        if group.robots[0].timed_by is TimedBy.TIMES and group.scaling.worst:
            wheeled = {robot.agent.name for robot in robots}
            others = [agent for name, agent in network.agents.items() if name not in wheeled]
            for agent in others:
                if slowed := _slowed(agent, found.get(agent.name), group.scaling):
                    found[agent.name] = slowed
            origin = group.robots[0].rows.origin
            group.notes += wheeled_notes.other_agents(origin, others, found.keys())
    ends = [float(group.scaling.times[-1]) for group in groups]
    moving = [end for end, group in zip(ends, groups, strict=True) if not group.rests]
    end = min([*moving, *(splines.end for splines in found.values())], default=max(ends))
    for group in groups:
        found |= group.splines(end)
    return found
