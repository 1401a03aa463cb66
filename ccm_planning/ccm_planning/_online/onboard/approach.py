"""A robot's way back to its reference: from rest to rest, within its limits and its region."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, Body, Range, Wheels
from ccm_planning._online.onboard.course import Course
from ccm_planning._online.onboard.routes import ComplexPose, Manner, Route, detours, in_the_way

Values = Sequence[float]
LONGEST_SECONDS = 600.0
_STEPS_FOR_A_ROW = 4
_STEP = ROW_SECONDS / _STEPS_FOR_A_ROW
# Shares of each limit, which leave the rest to the feedback.
_SPEED_SHARE, _ACCELERATION_SHARE, _STEERING_SHARE = 0.5, 0.4, 0.7
_COMMAND_SHARE, _SPEED_WITH_NO_LIMIT = 0.95, 0.6
_SHORTEST_RAMP, _REST_SECONDS = 0.8, 0.5


def _eased(seconds: float) -> Array:
    """From 0 to 1, with no kink."""
    return np.asarray((1 - np.cos(np.linspace(0, math.pi, 2 + int(seconds / _STEP)))) / 2)


def _integral(rates: Array) -> Array:
    return np.asarray(_STEP * (np.cumsum(rates) - rates / 2))


def _speeds(distance: float, top: float, acceleration: float) -> Array:
    """From rest to rest over this distance, which may be negative."""
    factor = math.pi / (2 * _ACCELERATION_SHARE * acceleration)
    top = min(top, abs(distance) / _SHORTEST_RAMP, math.sqrt(abs(distance) / max(factor, 1e-9)))
    ramp = max(factor * top, _SHORTEST_RAMP)
    cruise = np.ones(1 + max(math.ceil((abs(distance) / top - ramp) / _STEP), 0))
    shape = np.concatenate([_eased(ramp), cruise, _eased(ramp)[::-1]])
    return np.asarray(shape * distance / (_STEP * shape.sum()))


class Approaches:
    """The speeds are chosen, and the pose is integrated from them, so each is a solution."""

    def __init__(self, regions: Sequence[Sequence[Range]], wheels: Wheels, radius: float) -> None:
        """`regions` are those of the proof, one for each gear."""
        self._regions, self._wheels, self._radius = regions, wheels, radius
        self._steers = "curvature" in wheels.drive.twist
        low, high = self._range("linear_x")
        speed = (low + high) / 2 if low > 0 else _SPEED_SHARE * high
        turn_rate, turning_radius = _SPEED_SHARE * self._narrowest("angular_z"), 0.0
        if self._steers:
            turning_radius = 1 / (_STEERING_SHARE * self._narrowest("curvature"))
            speed = min(speed, turn_rate * turning_radius / _SPEED_SHARE * _STEERING_SHARE)
        elif low > 0:  # its proof does not reach down to rest
            turning_radius = speed / turn_rate
        reverse_speed = min(max(-_SPEED_SHARE * low, 0.0), speed)
        self._manner = Manner(speed, reverse_speed, turn_rate, turning_radius)

    def _range(self, field: str) -> tuple[float, float]:
        """What both the limits and the proved region allow."""
        channel, fields = self._wheels.channels[field], self._wheels.drive.odometry
        low, high = channel.low, channel.high
        if field in fields:
            lows, highs = zip(*(own[fields.index(field)] for own in self._regions), strict=True)
            low, high = max(low, min(lows)), min(high, max(highs))
        return (
            low if math.isfinite(low) else -_SPEED_WITH_NO_LIMIT,
            high if 0 < high < math.inf else _SPEED_WITH_NO_LIMIT,
        )

    def _narrowest(self, field: str) -> float:
        low, high = self._range(field)
        return min(-low, high) if low < 0 else high

    def _pose(self, state: Values) -> ComplexPose:
        wheels = self._wheels
        return ComplexPose(complex(state[wheels.x], state[wheels.y]), state[wheels.yaw])

    def is_within_reach(self, state: Values, goal: Values) -> bool:
        return self._wheels.apart(state, goal)[0] <= self._manner.speed * LONGEST_SECONDS / 2

    @property
    def turning_radius(self) -> float:
        """Zero if it may turn on the spot."""
        return self._manner.turning_radius

    def quickest(self, state: Values, goal: Values) -> Route:
        return self._manner.routes(self._pose(state), self._pose(goal))[0]

    def search(self, state: Values, goal: Values, bodies: Sequence[Body]) -> Iterator[Course | str]:
        """A little work for each item: the name of a robot in the way, until there is a course."""
        ends, manner, met = (self._pose(state), self._pose(goal)), self._manner, list[Body]()
        vias: list[complex | None] = [None]
        for via in vias:
            for route in manner.routes(*ends, via):
                blocking = in_the_way(*ends, route, self._radius, bodies)
                if not blocking and manner.seconds(route) <= LONGEST_SECONDS:
                    yield Course(self.rows(state, goal, route).tolist())
                    return
                met += [body for body in blocking if body not in met]
            if via is None:
                vias += detours(*ends, self._radius, met)
            yield met[0].name if met else ""

    def _stretches(self, route: Route) -> Iterator[tuple[Array, Array, Array]]:
        """The speed, turn rate and curvature of each part from rest to rest."""
        manner, channels = self._manner, self._wheels.channels
        for sign, group in groupby(route, lambda leg: np.sign(leg.distance)):
            distances, turns = (np.cumsum([0.0, *column]) for column in zip(*group, strict=True))
            if not sign:
                if turns[-1]:
                    spin = _speeds(turns[-1], manner.turn_rate, channels["angular_z"].acceleration)
                    yield 0 * spin, spin, 0 * spin
                continue
            top = manner.speed if sign > 0 else manner.reverse_speed
            acceleration = channels["linear_x"].acceleration
            if manner.turning_radius:
                turning = channels["angular_z"].acceleration
                acceleration = min(acceleration, turning * manner.turning_radius)
            speed = _speeds(distances[-1], top, acceleration)
            curvature = self._curvature(np.abs(distances), sign * turns, np.abs(speed))
            yield speed, speed * curvature, curvature

    def _curvature(self, lengths: Array, headings: Array, speed: Array) -> Array:
        """Averaged over the way that the robot needs to go from one hard turn to the other."""
        manner, channels = self._manner, self._wheels.channels
        if not manner.turning_radius:
            return 0 * speed
        rate = channels["angular_z"].acceleration / speed.max()
        rate = min(rate, channels["curvature"].acceleration) if self._steers else rate
        seconds = max(2 / manner.turning_radius / (_SPEED_SHARE * rate), _SHORTEST_RAMP)
        if self._steers:  # the command leads by the lag, within what the turn leaves of the limit
            lag = channels["curvature"].lag
            seconds = max(seconds, 2 * lag * _STEERING_SHARE / (_COMMAND_SHARE - _STEERING_SHARE))
        half, along = speed.max() * seconds / 2, _integral(speed)
        first, last = (np.diff(headings) / np.diff(lengths))[[0, -1]]
        knots = [-2 * half, *lengths, lengths[-1] + 2 * half]
        values = [-2 * half * first, *headings, headings[-1] + 2 * half * last]
        ahead, behind = (np.interp(along + side, knots, values) for side in (half, -half))
        return np.asarray((ahead - behind) / (2 * half))

    def _steering(self, before: float, after: float) -> tuple[Array, Array, Array]:
        """At rest."""
        seconds = _REST_SECONDS
        if self._steers:
            rate = _ACCELERATION_SHARE * self._wheels.channels["curvature"].acceleration
            seconds = max(seconds, math.pi / 2 * abs(after - before) / rate)
        share = _eased(seconds)
        return 0 * share, 0 * share, before + (after - before) * share

    def rows(self, state: Values, goal: Values, route: Route) -> Array:
        """`ROW_SECONDS` apart. Of the goal, only a car's steering counts."""
        wheels, drive = self._wheels, self._wheels.drive
        first, last = (dict(zip(drive.odometry, end, strict=False)) for end in (state, goal))
        parts, curvature = [], first.get("curvature", 0.0)
        for stretch in self._stretches(route):
            parts += [self._steering(curvature, stretch[2][0]), stretch]
            curvature = stretch[2][-1]
        parts.append(self._steering(curvature, last.get("curvature", 0.0)))
        speed, turn_rate, steering = (np.concatenate(part) for part in zip(*parts, strict=True))
        yaw = first["yaw"] + _integral(turn_rate)
        vx, vy = speed * np.cos(yaw), speed * np.sin(yaw)
        fields = {
            "x": first["x"] + _integral(vx),
            "y": first["y"] + _integral(vy),
            "yaw": yaw,
            "linear_x": speed,
            "angular_z": turn_rate,
            "curvature": steering,
        }
        return wheels.rows(fields, _STEP, state)[::_STEPS_FOR_A_ROW]
