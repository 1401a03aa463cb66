"""One wheeled robot and its path, from the file's columns to its motion."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ccm_core import InputError
from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent, Samples
from ccm_planning._clean.heading_convention import UNRELATED, contradiction, heading_problem
from ccm_planning._clean.laps import repeated
from ccm_planning._clean.planar_path import Rows, Tolerance, Trace, trace_of
from ccm_planning._common.series import wrapped
from ccm_planning._common.vehicle import Vehicle, vehicle_of

_USUAL_TOLERANCE, _WIDEST_TOLERANCE, _TOLERANCE_SECONDS = 0.1, 0.29, 0.5
_FARTHEST, _LONGEST = 1e9, 1e5


class Clock(Enum):
    """What times a path."""

    TIMES = 1
    SPEEDS = 2
    CRUISE = 3


@dataclass
class Traveller:
    agent: Agent
    vehicle: Vehicle
    rows: Rows
    clock: Clock
    notes: list[str]

    def begin(self, trace: Trace) -> None:
        """Take a trace of the rows, with only the headings that the robot can follow."""
        self.trace = trace
        if (headings := trace.rows.headings) is not None:
            self.trace = (self._sliding if self.vehicle.slides else self._rolling)(headings)

    @property
    def is_live(self) -> bool:
        return self.agent.reference.rows is not None

    def _is_blank(self, headings: Array) -> bool:
        """Most planners orient only their last pose."""
        is_untimed = self.clock is not Clock.TIMES
        return self.is_live and is_untimed and len(headings) > 2 and not headings[:-1].any()

    def _sliding(self, headings: Array) -> Trace:
        trace, start = self.trace, self.vehicle.heading
        if self._is_blank(headings):
            shares = np.append(trace.progress[:-1] / max(trace.progress[-1], 1e-9), 1.0)
            headings = start + wrapped(headings[-1] - start) * shares
        elif self.clock is not Clock.TIMES and is_at_start(trace, self.vehicle):
            headings = np.append(start, headings[1:])
        return trace.with_rows(headings=np.unwrap(headings))

    def _rolling(self, headings: Array) -> Trace:
        trace, names, origin = self.trace, self.vehicle.names, self.rows.origin
        last = None if self.clock is Clock.TIMES else float(headings[-1])
        if self._is_blank(headings):
            return replace(trace.with_rows(headings=None), final_heading=last)
        if not (problem := heading_problem(trace, can_reverse(self.vehicle, True))):
            return replace(trace.with_rows(headings=np.unwrap(headings)), final_heading=last)
        if last is None and not self.is_live and (words := contradiction(trace, names)):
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
        return replace(trace.with_rows(headings=None), final_heading=last)


def can_reverse(vehicle: Vehicle, is_timed: bool) -> bool:
    """Waypoints are driven in reverse only if the proof covers that."""
    return vehicle.channels["linear_x"].low < 0 and (is_timed or vehicle.speeds[0] < 0)


def is_at_start(trace: Trace, vehicle: Vehicle) -> bool:
    return bool(abs(trace.rows.points[0] - vehicle.place) <= trace.tolerance.usual)


def tolerance_of(agent: Agent, vehicle: Vehicle) -> Tolerance:
    if stated := agent.reference.tolerance:
        return Tolerance(stated, stated)
    share = min(1.0, _TOLERANCE_SECONDS * vehicle.channels["linear_x"].high / _USUAL_TOLERANCE)
    return Tolerance(share * _USUAL_TOLERANCE, share * _WIDEST_TOLERANCE)


def traced(traveller: Traveller) -> Trace:
    return trace_of(traveller.rows, tolerance_of(traveller.agent, traveller.vehicle))


def _checked(rows: Rows) -> Rows:
    def refuse(is_bad: NDArray[np.bool_], problem: str) -> None:
        if is_bad.any():
            line = rows.lines[int(is_bad.argmax()) + len(rows.lines) - len(is_bad)]
            raise InputError(f"{rows.origin}:{line}: {problem}")

    refuse(~(np.abs(rows.points) < _FARTHEST), "the place is not on this earth")
    refuse(np.cumsum(np.abs(np.diff(rows.points))) > _LONGEST, "the path is over 100 km long")
    if rows.times is not None:
        refuse(~(np.diff(rows.times) > 0), "the time does not increase")
    return rows


def traveller_of(agent: Agent, samples: Samples) -> Traveller | None:
    """If the robot rolls, and the rows give its place and nothing that its path leaves open."""
    vehicle, columns = vehicle_of(agent), samples.columns
    if not (vehicle and {vehicle.names["x"], vehicle.names["y"]} <= columns.keys()):
        return None
    names, origin = vehicle.names, agent.reference.file or ""
    if not any({*each} <= {*names.values()} for each in (agent.kind.type.states, columns)):
        return None
    speeds, notes = columns.get(names["linear_x"], samples.speeds), list(samples.notes)
    clock = Clock.TIMES if samples.times is not None else Clock.CRUISE
    if clock is Clock.CRUISE and speeds is not None and speeds.any():
        clock = Clock.SPEEDS
    used = [names[field] for field in ("x", "y", "yaw", *["linear_x"] * (clock is Clock.SPEEDS))]
    if unused := [name for name in columns if name not in used]:
        notes.append(f"{origin}: {', '.join(unused)}: not followed, but worked out from the path")
    points = columns[names["x"]] + 1j * columns[names["y"]]
    rows = Rows(
        origin, np.asarray(samples.lines), points, samples.times, columns.get(names["yaw"]), speeds
    )
    rows = repeated(_checked(rows), agent.reference.laps, tolerance_of(agent, vehicle))
    return Traveller(agent, vehicle, rows, clock, notes)
