"""Routes of lines, arcs and turns on the spot from one pose to another. Points are complex."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from ccm_core.internal import Body

_CLEARANCE = 0.1  # m, kept between robots besides their radii
_CHORD_ANGLE = 0.25  # rad, the most that one chord of an arc turns in a collision check
_DETOURED_BODIES = 3  # blocking robots around which detours are tried
_DETOUR_SIZES = (1.5, 3.0)  # a detour's distances from such a robot, in safe distances
_DETOUR_DIRECTIONS = 8  # points tried at each of those distances
_PAUSE_SECONDS = 1.0  # the estimated cost of each stop


class ComplexPose(NamedTuple):
    point: complex
    yaw: float


class RouteSegment(NamedTuple):
    distance: float  # negative in reverse, and zero on the spot
    turn: float


Route = list[RouteSegment]


def _shortest(angle: float) -> float:
    return math.remainder(angle, math.tau)


@dataclass(frozen=True)
class Router:
    """Finds routes for a robot with these speeds and this turning radius."""

    speed: float
    reverse_speed: float  # zero if it must not reverse
    turn_rate: float
    turning_radius: float  # zero if it may turn on the spot

    def seconds(self, route: Route) -> float:
        """An estimate of the time that a route takes."""
        total, before = 0.0, math.nan
        for distance, turn in route:
            speed = self.speed if distance > 0 else self.reverse_speed
            total += abs(distance) / speed if distance else abs(turn) / self.turn_rate
            total += _PAUSE_SECONDS * (not distance * before > 0)
            before = distance
        return total

    def routes(
        self, start: ComplexPose, goal: ComplexPose, via: complex | None = None
    ) -> list[Route]:
        """The candidate routes, through the point `via` if it is given, the quickest first."""
        if not self.turning_radius:
            points = [start.point, *([] if via is None else [via]), goal.point]
            found = list(self._with_spot_turns(points, start.yaw, goal.yaw))
        elif via is None:
            found = list(self._with_arcs(start, goal))
        else:
            middle = ComplexPose(via, cmath.phase(goal.point - start.point))
            halves = self.routes(start, middle)[:2], self.routes(middle, goal)[:2]
            found = [first + second for first, second in product(*halves)]
        routes = ([part for part in route if max(map(abs, part)) > 1e-3] for route in found)
        return sorted(routes, key=self.seconds)

    def _with_spot_turns(self, points: list[complex], yaw: float, last: float) -> Iterator[Route]:
        for sign in (1, -1) if self.reverse_speed else (1,):
            route, heading = [], yaw
            for line in (b - a for a, b in zip(points, points[1:], strict=False)):
                if abs(line) > _CLEARANCE / 2:
                    turn = _shortest(cmath.phase(sign * line) - heading)
                    route += [RouteSegment(0.0, turn), RouteSegment(sign * abs(line), 0.0)]
                    heading += turn
            yield [*route, RouteSegment(0.0, _shortest(last - heading))]

    def _arc(self, side: int, angle: float) -> RouteSegment:
        """An arc about a centre on the left (1) or the right (-1)."""
        turn = _shortest(angle) if self.reverse_speed else side * ((side * angle + 1e-9) % math.tau)
        return RouteSegment(side * self.turning_radius * turn, turn)

    def _with_arcs(self, start: ComplexPose, goal: ComplexPose) -> Iterator[Route]:
        """Dubins paths. If the robot can reverse, each arc and line may be driven either way."""
        radius = self.turning_radius
        for first, last in product((1, -1), repeat=2):
            a = start.point + cmath.rect(first * radius, start.yaw + math.pi / 2)
            b = goal.point + cmath.rect(last * radius, goal.yaw + math.pi / 2)
            (distance, bearing), across = cmath.polar(b - a), (last - first) * radius
            if distance >= abs(across):
                length = math.sqrt(distance**2 - across**2)
                for line in (length, -length) if self.reverse_speed else (length,):
                    yaw = bearing - math.atan2(across, line)
                    ends = self._arc(first, yaw - start.yaw), self._arc(last, goal.yaw - yaw)
                    yield [ends[0], RouteSegment(line, 0.0), ends[1]]
            for side in (1, -1) if first == last and distance <= 4 * radius else ():
                angle = bearing + side * math.acos(distance / 4 / radius)
                middle = a + cmath.rect(2 * radius, angle)
                into, out = (cmath.phase((end - middle) / (first * 1j)) for end in (a, b))
                turns = (first, into - start.yaw), (-first, out - into), (last, goal.yaw - out)
                yield [self._arc(*turn) for turn in turns]


def _chords(start: ComplexPose, route: Route) -> Iterator[tuple[complex, complex]]:
    point, yaw = start
    for distance, turn in route:
        count = 1 + int(abs(turn) / _CHORD_ANGLE) if distance else 1
        for _ in range(count):
            step = cmath.rect(distance / count, yaw + turn / count / 2)
            yield point, step
            point, yaw = point + step, yaw + turn / count


def in_the_way(
    start: ComplexPose, goal: ComplexPose, route: Route, radius: float, bodies: Sequence[Body]
) -> list[Body]:
    """The robots that the route passes too closely, and more closely than at its ends."""
    chords, found = [chord for chord in _chords(start, route) if chord[1]], []
    for body in bodies:
        centre, touching = complex(body.x, body.y), radius + body.radius
        nearest = touching + 0.03  # a robot that has braked so near will not drive any nearer
        at_ends = min(abs(centre - start.point), max(abs(centre - goal.point), nearest))
        needed = max(min(touching + _CLEARANCE, at_ends - 0.01), min(at_ends, nearest) - 1e-6)
        for point, step in chords if touching else ():
            along = min(max(((centre - point) / step).real, 0.0), 1.0)
            if abs(point + along * step - centre) < needed:
                found.append(body)
                break
    return found


def detours(
    start: ComplexPose, goal: ComplexPose, radius: float, bodies: Sequence[Body]
) -> list[complex]:
    """Via points through which a route may pass these robots, the shortest detour first."""
    points = (
        complex(body.x, body.y)
        + cmath.rect(size * (radius + body.radius + _CLEARANCE), math.tau * k / _DETOUR_DIRECTIONS)
        for body in bodies[:_DETOURED_BODIES]
        for size, k in product(_DETOUR_SIZES, range(_DETOUR_DIRECTIONS))
    )
    return sorted(points, key=lambda via: abs(via - start.point) + abs(goal.point - via))
