"""A wheeled robot with its path: checking the rows, and choosing which headings to follow."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ccm_core import InputError
from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent
from ccm_planning._clean.heading_convention import UNRELATED, contradiction, heading_problem
from ccm_planning._clean.laps import repeated
from ccm_planning._clean.planar_path import PlanarPath, PlanarRows, Tolerance
from ccm_planning._common.series import wrapped
from ccm_planning._common.types import LiveReference, Samples
from ccm_planning._common.vehicle import Vehicle, vehicle_of

_USUAL_TOLERANCE = 0.1  # m, by default
_WIDEST_TOLERANCE = 0.29  # m, by default, where the robot cannot turn within the usual one
_TOLERANCE_SECONDS = 0.5  # s; both shrink if the robot covers less than the usual one in this time
_MAX_DISTANCE = 1e9  # m, from the origin
_MAX_LENGTH = 1e5  # m, of a path


class TimedBy(Enum):
    """What sets a path's timing: its times, its speeds, or else the robot's cruising speed."""

    TIMES = 1
    SPEEDS = 2
    CRUISE = 3


@dataclass
class WheeledRobot:
    """An agent that is a vehicle, and the rows that it should follow."""

    agent: Agent
    vehicle: Vehicle
    rows: PlanarRows
    timed_by: TimedBy
    notes: list[str]

    def set_path(self, path: PlanarPath) -> None:
        """Take the cleaned path, with only the headings that the robot can follow."""
        self.path = path
        if (headings := path.rows.headings) is not None:
            choose = self._holonomic_headings if self.vehicle.slides else self._tangent_headings
            self.path = choose(headings)

    @property
    def is_live(self) -> bool:
        return isinstance(self.agent.reference, LiveReference)

    def _is_blank(self, headings: Array) -> bool:
        """Whether a live path orients only its last pose, as those of most planners do."""
        is_untimed = self.timed_by is not TimedBy.TIMES
        return self.is_live and is_untimed and len(headings) > 2 and not headings[:-1].any()

    def _holonomic_headings(self, headings: Array) -> PlanarPath:
        path, start = self.path, self.vehicle.heading
        if self._is_blank(headings):
            fractions = np.append(path.distance[:-1] / max(path.distance[-1], 1e-9), 1.0)
            headings = start + wrapped(headings[-1] - start) * fractions
        elif self.timed_by is not TimedBy.TIMES and is_at_start(path, self.vehicle):
            headings = np.append(start, headings[1:])
        return path.with_rows(headings=np.unwrap(headings))

    def _tangent_headings(self, headings: Array) -> PlanarPath:
        path, names, origin = self.path, self.vehicle.names, self.rows.origin
        last = None if self.timed_by is TimedBy.TIMES else float(headings[-1])
        if self._is_blank(headings):
            return replace(path.with_rows(headings=None), final_heading=last)
        if not (problem := heading_problem(path, can_reverse(self.vehicle, True))):
            return replace(path.with_rows(headings=np.unwrap(headings)), final_heading=last)
        if last is None and not self.is_live and (words := contradiction(path, names)):
            raise InputError(
                f"{origin}: the dynamics of {self.agent.name} cannot follow the reference {words}"
            )
        if not (self.is_live or (problem == UNRELATED and np.ptp(headings))):
            last = None
        self.notes.append(
            f"{origin}: the heading {shorten(names['yaw'])} {problem}, so "
            + ("it is not followed" if last is None else "only its last value is followed")
            + "; ccm expects radians, anticlockwise from x"
        )
        return replace(path.with_rows(headings=None), final_heading=last)


def can_reverse(vehicle: Vehicle, is_timed: bool) -> bool:
    """Whether it may drive in reverse. Along waypoints, the proof must cover negative speeds."""
    return vehicle.channels["linear_x"].low < 0 and (is_timed or vehicle.speeds[0] < 0)


def is_at_start(path: PlanarPath, vehicle: Vehicle) -> bool:
    return bool(abs(path.rows.points[0] - vehicle.position) <= path.tolerance.usual)


def tolerance_of(agent: Agent, vehicle: Vehicle) -> Tolerance:
    if stated := agent.reference.tolerance:
        return Tolerance(stated, stated)
    fraction = min(1.0, _TOLERANCE_SECONDS * vehicle.channels["linear_x"].high / _USUAL_TOLERANCE)
    return Tolerance(fraction * _USUAL_TOLERANCE, fraction * _WIDEST_TOLERANCE)


def _checked(rows: PlanarRows) -> PlanarRows:
    def refuse(is_bad: NDArray[np.bool_], problem: str) -> None:
        if is_bad.any():
            line = rows.lines[int(is_bad.argmax()) + len(rows.lines) - len(is_bad)]
            raise InputError(f"{rows.origin}:{line}: {problem}")

    refuse(~(np.abs(rows.points) < _MAX_DISTANCE), "the place is not on this earth")
    refuse(np.cumsum(np.abs(np.diff(rows.points))) > _MAX_LENGTH, "the path is over 100 km long")
    if rows.times is not None:
        refuse(~(np.diff(rows.times) > 0), "the time does not increase")
    return rows


def wheeled_robot_of(agent: Agent, samples: Samples) -> WheeledRobot | None:
    """None unless the agent is wheeled, and the rows give x, y and no state beyond its motion."""
    vehicle, columns = vehicle_of(agent), samples.columns
    if not (vehicle and {vehicle.names["x"], vehicle.names["y"]} <= columns.keys()):
        return None
    names, origin = vehicle.names, agent.reference.file or ""
    if not any({*each} <= {*names.values()} for each in (agent.kind.type.states, columns)):
        return None
    speeds, notes = columns.get(names["linear_x"], samples.speeds), list(samples.notes)
    timed_by = TimedBy.TIMES if samples.times is not None else TimedBy.CRUISE
    if timed_by is TimedBy.CRUISE and speeds is not None and speeds.any():
        timed_by = TimedBy.SPEEDS
    used = [names[f] for f in ("x", "y", "yaw", *["linear_x"] * (timed_by is TimedBy.SPEEDS))]
    if unused := [name for name in columns if name not in used]:
        notes.append(f"{origin}: {', '.join(unused)}: not followed, but worked out from the path")
    points = columns[names["x"]] + 1j * columns[names["y"]]
    headings = columns.get(names["yaw"])
    rows = PlanarRows(origin, np.asarray(samples.lines), points, samples.times, headings, speeds)
    rows = repeated(_checked(rows), agent.reference.laps, tolerance_of(agent, vehicle))
    return WheeledRobot(agent, vehicle, rows, timed_by, notes)
