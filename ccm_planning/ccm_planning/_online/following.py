"""The ways in which robots may go from their tracks onto a path, the smoothest first."""

import cmath
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import ROW_SECONDS, Array
from ccm_planning._given_rows import GivenRows, references_along
from ccm_planning._online import tracks as motion
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.formation import lines_of, pose_of
from ccm_planning._online.goals import Mover, moved
from ccm_planning._online.lines import BEND_SHARE, Line
from ccm_planning._online.requests import Points
from ccm_planning._online.splice import spliced
from ccm_planning._online.table import piece
from ccm_planning._online.tracks import Tracks

LONGEST_SECONDS = 3600.0
_LEAST_LEAD_IN, _LEAD_IN_FACTOR, _LEAD_IN_SECONDS = 0.6, 4.0, 2.5
_WIDEST_SWING, _NEAR_FOR_A_CAR, _NOTABLE_CUT = 0.2, 0.15, 0.15
_SHORTEST_PATH, _WIDEST_ANGLE, _UNDER_WAY_SHARE = 0.1, 1.0, 0.2


class Way(NamedTuple):
    tracks: Tracks
    under_way: int
    """The row from which they drive along the path."""
    notes: tuple[str, ...] = ()


class Following:
    """One robot, or the formation, and a path that begins where its centre now is."""

    def __init__(
        self,
        trajectory: FleetTrajectory,
        origin: str,
        offsets: Mapping[str, complex],
        line: Line,
        behind: Points,
    ) -> None:
        self._trajectory, self._origin, self._offsets = trajectory, origin, offsets
        self._line, self._behind = line, behind
        self._movers = {name: Mover(trajectory, name) for name in offsets}
        self._wheels = {name: trajectory.wheels[name] for name in offsets}
        self._turning_radius = max(mover.turning_radius for mover in self._movers.values())
        self._reach = min(w.hold_distance for w in self._wheels.values()) + self._turning_radius

    def _places(self, rows: Mapping[str, Array]) -> dict[str, complex]:
        return {name: complex(motion.places(w, rows[name])) for name, w in self._wheels.items()}

    def _lines(self, rows: Mapping[str, Array]) -> dict[str, Line]:
        """What lies ahead of each robot, when they are at these rows."""
        centre = pose_of([*self._offsets.values()], [*self._places(rows).values()])[0]
        line, foot = self._line, self._line.foot(centre) or 0.0
        if foot <= line.along[0]:
            line = line.reached_from(centre, min(map(motion.top_speed, self._wheels.values())) / 2)
            foot = line.along[0]
        lines = lines_of(line, self._offsets, self._behind, self._turning_radius)
        return {name: own.onwards(foot) for name, own in lines.items()}

    def _led_in(self, rows: Mapping[str, Array], lines: dict[str, Line]) -> dict[str, Line] | None:
        """Bent to begin where the robots are; None if they are too far off or face away."""
        places, directions, metres = self._places(rows), {}, _LEAST_LEAD_IN
        for name, line in lines.items():
            wheels, row, radius = self._wheels[name], rows[name], self._movers[name].turning_radius
            velocity, off = (
                complex(motion.velocities(wheels, row)),
                abs(places[name] - line.points[0]),
            )
            is_moving = not motion.is_at_rest(wheels, row)
            if off > self._reach or line.length < max(_SHORTEST_PATH, 1.5 * off):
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
            if angle > _WIDEST_ANGLE:
                return None
            directions[name], seconds = direction, _LEAD_IN_SECONDS * (0.5 + 3 * angle)
            if seconds * abs(velocity) * angle * BEND_SHARE > _WIDEST_SWING:
                return None
            turning = 6 * radius * angle + 4 * math.sqrt(radius * off)
            metres = max(metres, _LEAD_IN_FACTOR * off, seconds * abs(velocity), turning)
        return {
            name: line.led_in(places[name], directions[name], min(metres, line.length))
            for name, line in lines.items()
        }

    def _fitted(self, rows: Mapping[str, Array], lines: Mapping[str, Line]) -> Way:
        """Timed within the limits, from these rows to rest, and turned to the last heading."""
        paths = {}
        for name, line in lines.items():
            wheels, fields = self._wheels[name], {"x": line.points.real, "y": line.points.imag}
            fields |= {} if line.headings is None else {"yaw": line.headings}
            paths[name] = GivenRows(rows[name][: wheels.size].tolist(), line.times, fields)
            if line.times is not None and np.ptp(line.times) > LONGEST_SECONDS:
                raise InputError(f"its stamps span {np.ptp(line.times):.3g} s, over an hour")
        references = references_along(self._trajectory.network, self._origin, paths)
        if references.end > LONGEST_SECONDS:
            raise InputError(f"it would take {references.end:,.0f} s, over an hour")
        count = 1 + int(references.end / ROW_SECONDS + 1e-6)
        table = references.sample(np.arange(count, dtype=float) * ROW_SECONDS)
        states = np.cumsum([0, *(w.size for w in self._wheels.values())])
        inputs = states[-1] + np.cumsum([0, *(w.width - w.size for w in self._wheels.values())])
        tracks = {
            name: table[:, np.r_[states[k] : states[k + 1], inputs[k] : inputs[k + 1]]]
            for k, name in enumerate(paths)
        }
        notes, cut = references.notes, max(line.cut for line in lines.values())
        if cut > _NOTABLE_CUT:
            notes += (f"{self._origin}: corners are cut by {cut:.2f} m, for the formation's width",)
        return Way(self._turned(motion.to_rest(self._wheels, tracks)), 0, notes)

    def _turned(self, tracks: Tracks) -> Tracks:
        """On the spot, where the robot can. A timed path says where to face as it goes."""
        movers = {n: mover for n, mover in self._movers.items() if not mover.turning_radius}
        if not movers or math.isnan(self._line.final) or self._line.times is not None:
            return tracks
        lasts = {name: rows[-1] for name, rows in tracks.items()}
        places = self._places(lasts)
        goals = {
            n: mover.posed(lasts[n], places[n], self._line.final) for n, mover in movers.items()
        }
        return tracks | moved(movers, tracks, goals)

    def _spliced(self, tracks: Tracks, start: int) -> Way | None:
        rows = {name: piece(tracks[name], start, start + 1)[0] for name in self._wheels}
        if any(motion.is_at_rest(wheels, rows[name]) for name, wheels in self._wheels.items()):
            return None
        if (lines := self._led_in(rows, self._lines(rows))) is None:
            return None
        with suppress(InputError):  # it may still be driven from rest
            new = self._fitted(rows, lines)
            if found := self._joined(tracks, start, new.tracks):
                return Way(found, start, new.notes)
        return None

    def _joined(self, tracks: Tracks, start: int, new: Tracks) -> Tracks | None:
        found = {}
        for name, wheels in self._wheels.items():
            if (own := spliced(wheels, tracks[name], start, new[name])) is None:
                return None
            found[name] = own
        return found

    def _set_out(self, halted: Tracks, new: Way) -> Way:
        ahead = motion.from_rest(self._wheels, new.tracks)
        there = moved(self._movers, halted, {name: rows[0] for name, rows in ahead.items()})
        start = max(map(len, there.values())) - 1
        # A fit may begin a few centimetres off, which is made up as the robots set out.
        tracks = self._joined(there, start, ahead) or {
            name: motion.joined(wheels, [there[name], ahead[name]])
            for name, wheels in self._wheels.items()
        }
        first = 0
        for name, wheels in self._wheels.items():
            speeds = np.abs(motion.velocities(wheels, ahead[name]))
            least = min(_UNDER_WAY_SHARE * motion.top_speed(wheels), speeds.max() / 2)
            first = max(first, start + int(np.argmax(speeds >= least)))
        return Way(tracks, first, new.notes)

    def _wheeled(self, halted: Tracks, ends: Mapping[str, complex]) -> Tracks:
        """Turned half way to those places, since robots that turned about at once would meet."""
        offsets, starts = [*self._offsets.values()], {n: rows[-1] for n, rows in halted.items()}
        first, last = (pose_of(offsets, [*own.values()]) for own in (self._places(starts), ends))
        turn = first[1] * cmath.sqrt(last[1] / first[1])
        goals = {
            name: self._movers[name].posed(
                starts[name], first[0] + turn * offset, cmath.phase(turn)
            )
            for name, offset in self._offsets.items()
        }
        return moved(self._movers, halted, goals)

    def _is_headed_along(self, tracks: Tracks, index: int) -> bool:
        rows = {name: piece(tracks[name], index, index + 1)[0] for name in self._wheels}
        for name, line in self._lines(rows).items():
            velocity = complex(motion.velocities(self._wheels[name], rows[name]))
            if (velocity * line.direction().conjugate()).real <= abs(velocity) / 2:
                return False
        return True

    def ways(self, tracks: Tracks, start: int, under_way: int) -> Iterator[Way]:
        """They change from row `start`. The last order's own setting out lasts until `under_way`.

        That is let finish where it suits this path too, or frequent paths would undo each other.
        """
        if under_way > start and self._is_headed_along(tracks, under_way):
            start = under_way
        if way := self._spliced(tracks, start):
            yield way
        halted = motion.braked(self._wheels, {name: tracks[name] for name in self._wheels}, start)
        rows = {name: own[-1] for name, own in halted.items()}
        lines, places = self._lines(rows), self._places(rows)
        off = max(abs(places[name] - line.points[0]) for name, line in lines.items())
        if led := self._led_in(rows, lines):
            with suppress(InputError):
                yield self._set_out(halted, self._fitted(rows, led))
        if any(
            line.length < max(_SHORTEST_PATH, min(1.5 * off, self._reach))
            for line in lines.values()
        ):
            goals = {
                name: self._movers[name].posed(rows[name], line.points[-1], line.final)
                for name, line in lines.items()
            }
            for name, mover in self._movers.items():  # no manoeuvre for a path's last few poses
                if (
                    mover.turning_radius
                    and abs(places[name] - lines[name].points[-1]) < _NEAR_FOR_A_CAR
                ):
                    goals[name] = rows[name]
            yield Way(moved(self._movers, halted, goals), start)
            return
        for name, line in lines.items():
            heading = cmath.phase(line.direction()) if line.headings is None else line.headings[0]
            rows[name] = self._movers[name].posed(rows[name], line.points[0], heading)
        new = self._fitted(rows, lines)
        yield self._set_out(halted, new)
        if len(rows) > 1:
            yield self._set_out(self._wheeled(halted, self._places(rows)), new)
