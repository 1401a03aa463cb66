"""Merging robots from their current trajectories onto a requested path."""

import cmath
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import ROW_SECONDS, Array
from ccm_model.internal import Agent
from ccm_planning._common.types import LiveReference, Samples
from ccm_planning._online import motion
from ccm_planning._online.blending import blended
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.formation import Offsets, lines_of, pose_of
from ccm_planning._online.goals import GoalPlanner, drive_to
from ccm_planning._online.motion import Trajectories
from ccm_planning._online.plan_table import piece
from ccm_planning._online.polyline import SWING_FRACTION, Polyline
from ccm_planning._online.requests import Points
from ccm_planning._planner import references_of

_MAX_SECONDS = 3600.0  # the duration of a path
_MIN_LEAD_IN = 0.6  # m; a lead-in is the start of a path, bent to begin at the robot
_LEAD_IN_FACTOR = 4.0  # a lead-in is at least this many times the robot's distance from the path
_LEAD_IN_SECONDS = 2.5  # the scale of its duration, which grows with the angle that it turns
_MAX_SWING = 0.2  # m, by which a lead-in may swing wide
_MAX_ANGLE = 1.0  # rad, by which a lead-in may turn
_NEAR_FOR_A_CAR = 0.15  # m; a car this near the end of a path does not manoeuvre to reach it
_NOTABLE_CUT = 0.15  # m; corners that are cut by more are reported to the user
_MIN_PATH = 0.1  # m; a shorter path is driven as a goal at its end
_UNDER_WAY_FRACTION = 0.2  # of the top speed, at which a robot counts as under way


class Candidate(NamedTuple):
    """One way of carrying out a request, which is yet to be checked for clearance."""

    trajectories: Trajectories
    under_way: int  # the row from which the robots drive along the path, after braking and turning
    notes: tuple[str, ...] = ()


class MergePlanner:
    """Plans how one robot, or the formation, gets onto a path that begins at its centre."""

    def __init__(
        self, plan: FleetTrajectory, origin: str, offsets: Offsets, line: Polyline, behind: Points
    ) -> None:
        self._network, self._origin, self._offsets = plan.network, origin, offsets
        self._line, self._behind = line, behind
        self._planners = {name: GoalPlanner(plan, name) for name in offsets}
        self._wheels = {name: plan.wheels[name] for name in offsets}
        self._turning_radius = max(planner.turning_radius for planner in self._planners.values())
        self._reach = min(w.hold_distance for w in self._wheels.values()) + self._turning_radius

    def _places(self, rows: Mapping[str, Array]) -> dict[str, complex]:
        return {name: complex(motion.places(w, rows[name])) for name, w in self._wheels.items()}

    def _lines(self, rows: Mapping[str, Array]) -> dict[str, Polyline]:
        """The part of each robot's own path that lies ahead, when the robots are at these rows."""
        centre = pose_of([*self._offsets.values()], [*self._places(rows).values()])[0]
        line, start = self._line, self._line.project(centre) or 0.0
        if start <= line.along[0]:
            line = line.reached_from(centre, min(map(motion.top_speed, self._wheels.values())) / 2)
            start = line.along[0]
        lines = lines_of(line, self._offsets, self._behind, self._turning_radius)
        return {name: own.onwards(start) for name, own in lines.items()}

    def _led_in(
        self, rows: Mapping[str, Array], lines: dict[str, Polyline]
    ) -> dict[str, Polyline] | None:
        """The paths, bent to begin at the robots; None if one is too far off or faces away."""
        places, directions, metres = self._places(rows), {}, _MIN_LEAD_IN
        for name, line in lines.items():
            wheels, row = self._wheels[name], rows[name]
            radius = self._planners[name].turning_radius
            velocity = complex(motion.velocities(wheels, row))
            off = abs(places[name] - line.points[0])
            is_moving = not motion.is_at_rest(wheels, row)
            if off > self._reach or line.length < max(_MIN_PATH, 1.5 * off):
                return None
            if is_moving and not velocity:
                return None
            direction = velocity / abs(velocity) if is_moving else 0j
            if radius and not is_moving:
                backs = line.headings is not None and (
                    (line.direction() * cmath.rect(1, -line.headings[0])).real < 0
                )
                direction = cmath.rect(-1 if backs else 1, row[wheels.yaw])
            angle = abs(cmath.phase(direction * line.direction().conjugate())) if direction else 0.0
            if angle > _MAX_ANGLE:
                return None
            directions[name], seconds = direction, _LEAD_IN_SECONDS * (0.5 + 3 * angle)
            if seconds * abs(velocity) * angle * SWING_FRACTION > _MAX_SWING:
                return None
            turning = 6 * radius * angle + 4 * math.sqrt(radius * off)
            metres = max(metres, _LEAD_IN_FACTOR * off, seconds * abs(velocity), turning)
        return {
            name: line.led_in(places[name], directions[name], min(metres, line.length))
            for name, line in lines.items()
        }

    def _agent_on(self, name: str, row: Array, line: Polyline) -> Agent:
        """The agent, starting at this row, with the path as its reference."""
        agent, wheels, origin = self._network.agents[name], self._wheels[name], self._origin
        states = agent.kind.type.states
        columns = {states[wheels.x]: line.points.real, states[wheels.y]: line.points.imag}
        columns |= {} if line.headings is None else {states[wheels.yaw]: line.headings}
        if line.times is not None and np.ptp(line.times) > _MAX_SECONDS:
            raise InputError(f"its stamps span {np.ptp(line.times):.3g} s, over an hour")
        rows = Samples(line.times, columns, range(1, len(line.points) + 1))
        path = LiveReference(origin, file=origin, rows=rows, tolerance=agent.reference.tolerance)
        neighbours = tuple(other for other in agent.neighbours if other in self._wheels)
        initial = tuple(row[: wheels.size].tolist())
        return replace(agent, neighbours=neighbours, initial=initial, reference=path)

    def _fitted(self, rows: Mapping[str, Array], lines: Mapping[str, Polyline]) -> Candidate:
        """Time the paths within the limits, from these rows to rest at the final heading."""
        agents = {name: self._agent_on(name, rows[name], line) for name, line in lines.items()}
        references = references_of(replace(self._network, agents=agents, files={}), 0)
        if references.end > _MAX_SECONDS:
            raise InputError(f"it would take {references.end:,.0f} s, over an hour")
        count = 1 + int(references.end / ROW_SECONDS + 1e-6)
        table = references.sample(np.arange(count, dtype=float) * ROW_SECONDS)
        states = np.cumsum([0, *(w.size for w in self._wheels.values())])
        inputs = states[-1] + np.cumsum([0, *(w.width - w.size for w in self._wheels.values())])
        trajectories = {
            name: table[:, np.r_[states[k] : states[k + 1], inputs[k] : inputs[k + 1]]]
            for k, name in enumerate(agents)
        }
        notes, cut = references.notes, max(line.cut for line in lines.values())
        if cut > _NOTABLE_CUT:
            notes += (f"{self._origin}: corners are cut by {cut:.2f} m, for the formation's width",)
        return Candidate(self._turned(motion.to_rest(self._wheels, trajectories)), 0, notes)

    def _turned(self, trajectories: Trajectories) -> Trajectories:
        """Append a turn on the spot to the final heading, unless a timed path sets headings."""
        planners = {n: own for n, own in self._planners.items() if not own.turning_radius}
        if not planners or math.isnan(self._line.final) or self._line.times is not None:
            return trajectories
        lasts = {name: rows[-1] for name, rows in trajectories.items()}
        places, final = self._places(lasts), self._line.final
        goals = {n: planner.row_at(lasts[n], places[n], final) for n, planner in planners.items()}
        return trajectories | drive_to(planners, trajectories, goals)

    def _without_stopping(self, trajectories: Trajectories, start: int) -> Candidate | None:
        rows = {name: piece(trajectories[name], start, start + 1)[0] for name in self._wheels}
        if any(motion.is_at_rest(wheels, rows[name]) for name, wheels in self._wheels.items()):
            return None
        if (lines := self._led_in(rows, self._lines(rows))) is None:
            return None
        with suppress(InputError):  # it may still be driven from rest
            new = self._fitted(rows, lines)
            if found := self._blended(trajectories, start, new.trajectories):
                return Candidate(found, start, new.notes)
        return None

    def _blended(self, old: Trajectories, start: int, new: Trajectories) -> Trajectories | None:
        found = {}
        for name, wheels in self._wheels.items():
            if (own := blended(wheels, old[name], start, new[name])) is None:
                return None
            found[name] = own
        return found

    def _from_rest(self, halted: Trajectories, new: Candidate) -> Candidate:
        ahead = motion.from_rest(self._wheels, new.trajectories)
        there = drive_to(self._planners, halted, {name: rows[0] for name, rows in ahead.items()})
        start = max(map(len, there.values())) - 1
        # A fitted path may begin a few centimetres away, which blending makes up.
        trajectories = self._blended(there, start, ahead) or {
            name: motion.joined(wheels, [there[name], ahead[name]])
            for name, wheels in self._wheels.items()
        }
        first = 0
        for name, wheels in self._wheels.items():
            speeds = np.abs(motion.velocities(wheels, ahead[name]))
            least = min(_UNDER_WAY_FRACTION * motion.top_speed(wheels), speeds.max() / 2)
            first = max(first, start + int(np.argmax(speeds >= least)))
        return Candidate(trajectories, first, new.notes)

    def _half_turned(self, halted: Trajectories, ends: Mapping[str, complex]) -> Trajectories:
        """Turn the formation half way towards `ends`, since a full turn at once may collide."""
        offsets, starts = [*self._offsets.values()], {n: rows[-1] for n, rows in halted.items()}
        first, last = (pose_of(offsets, [*own.values()]) for own in (self._places(starts), ends))
        turn = first[1] * cmath.sqrt(last[1] / first[1])
        goals = {
            n: self._planners[n].row_at(starts[n], first[0] + turn * offset, cmath.phase(turn))
            for n, offset in self._offsets.items()
        }
        return drive_to(self._planners, halted, goals)

    def _is_headed_along(self, trajectories: Trajectories, index: int) -> bool:
        rows = {name: piece(trajectories[name], index, index + 1)[0] for name in self._wheels}
        for name, line in self._lines(rows).items():
            velocity = complex(motion.velocities(self._wheels[name], rows[name]))
            if (velocity * line.direction().conjugate()).real <= abs(velocity) / 2:
                return False
        return True

    def candidates(self, old: Trajectories, start: int, under_way: int) -> Iterator[Candidate]:
        """The ways onto the path from row `start` of `old`, the smoothest first.

        The manoeuvre that began the last request lasts until row `under_way`. It may finish if it
        suits this path too, or else a planner that sends often would never let the robots start.
        """
        if under_way > start and self._is_headed_along(old, under_way):
            start = under_way
        if candidate := self._without_stopping(old, start):
            yield candidate
        halted = motion.braked(self._wheels, {name: old[name] for name in self._wheels}, start)
        rows = {name: own[-1] for name, own in halted.items()}
        lines, places = self._lines(rows), self._places(rows)
        off = max(abs(places[name] - line.points[0]) for name, line in lines.items())
        if led := self._led_in(rows, lines):
            with suppress(InputError):
                yield self._from_rest(halted, self._fitted(rows, led))
        shortest = max(_MIN_PATH, min(1.5 * off, self._reach))
        if any(line.length < shortest for line in lines.values()):
            goals = {
                name: self._planners[name].row_at(rows[name], line.points[-1], line.final)
                for name, line in lines.items()
            }
            for name, planner in self._planners.items():
                gap = abs(places[name] - lines[name].points[-1])
                if planner.turning_radius and gap < _NEAR_FOR_A_CAR:
                    goals[name] = rows[name]
            yield Candidate(drive_to(self._planners, halted, goals), start)
            return
        for name, line in lines.items():
            heading = cmath.phase(line.direction()) if line.headings is None else line.headings[0]
            rows[name] = self._planners[name].row_at(rows[name], line.points[0], heading)
        new = self._fitted(rows, lines)
        yield self._from_rest(halted, new)
        if len(rows) > 1:
            yield self._from_rest(self._half_turned(halted, self._places(rows)), new)
