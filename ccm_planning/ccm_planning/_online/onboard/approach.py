"""Planning an approach: a robot's drive back to its reference, from rest to rest."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, Body, Range, Values, WheelKinematics
from ccm_planning._online.onboard.routes import ComplexPose, Route, Router, detours, in_the_way
from ccm_planning._online.onboard.sampled_trajectory import SampledTrajectory

_MAX_SECONDS = 600.0  # the longest duration of an approach
_STEPS_FOR_A_ROW = 4  # of integration
_STEP = ROW_SECONDS / _STEPS_FOR_A_ROW
_SPEED_FRACTION = 0.5  # of the limits on speed and turn rate; the rest is left to the feedback
_ACCELERATION_FRACTION = 0.4  # likewise, of the limits on acceleration
_STEERING_FRACTION = 0.7  # likewise, of the limit on curvature
_COMMAND_FRACTION = 0.95  # of that limit for the steering command, which leads by the lag
_SPEED_WITH_NO_LIMIT = 0.6  # m/s or rad/s, in place of a limit that is not given
_MIN_RAMP = 0.8  # s, for a change of speed or of curvature
_REST_SECONDS = 0.5  # the least pause between two motions


def _eased(seconds: float) -> Array:
    """A raised-cosine ramp from 0 to 1, sampled `_STEP` apart."""
    return np.asarray((1 - np.cos(np.linspace(0, math.pi, 2 + int(seconds / _STEP)))) / 2)


def _integral(rates: Array) -> Array:
    return np.asarray(_STEP * (np.cumsum(rates) - rates / 2))


def _speeds(distance: float, top: float, acceleration: float) -> Array:
    """A speed profile from rest to rest over this distance, which may be negative."""
    factor = math.pi / (2 * _ACCELERATION_FRACTION * acceleration)
    top = min(top, abs(distance) / _MIN_RAMP, math.sqrt(abs(distance) / max(factor, 1e-9)))
    ramp = max(factor * top, _MIN_RAMP)
    cruise = np.ones(1 + max(math.ceil((abs(distance) / top - ramp) / _STEP), 0))
    shape = np.concatenate([_eased(ramp), cruise, _eased(ramp)[::-1]])
    return np.asarray(shape * distance / (_STEP * shape.sum()))


class ApproachPlanner:
    """Plans approaches within the limits and the proved region, by integrating speed profiles."""

    def __init__(
        self, regions: Sequence[Sequence[Range]], wheels: WheelKinematics, radius: float
    ) -> None:
        """`regions` are those of the proof, one for each gear."""
        self._regions, self._wheels, self._radius = regions, wheels, radius
        self._steers = "curvature" in wheels.drive.twist
        low, high = self._range("linear_x")
        speed = (low + high) / 2 if low > 0 else _SPEED_FRACTION * high
        turn_rate, turning_radius = _SPEED_FRACTION * self._narrowest("angular_z"), 0.0
        if self._steers:
            turning_radius = 1 / (_STEERING_FRACTION * self._narrowest("curvature"))
            speed = min(speed, turn_rate * turning_radius / _SPEED_FRACTION * _STEERING_FRACTION)
        elif low > 0:  # its proof does not reach down to rest
            turning_radius = speed / turn_rate
        reverse_speed = min(max(-_SPEED_FRACTION * low, 0.0), speed)
        self.turning_radius = turning_radius  # m; zero if the robot may turn on the spot
        self._router = Router(speed, reverse_speed, turn_rate, turning_radius)

    def _range(self, field: str) -> tuple[float, float]:
        """The range of a field that both the limits and the proved region allow."""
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
        return self._wheels.apart(state, goal)[0] <= self._router.speed * _MAX_SECONDS / 2

    def quickest(self, state: Values, goal: Values) -> Route:
        return self._router.routes(self._pose(state), self._pose(goal))[0]

    def search(
        self, state: Values, goal: Values, bodies: Sequence[Body]
    ) -> Iterator[SampledTrajectory | str]:
        """Yield the name of a robot in the way after each try, until a trajectory is found."""
        ends, router, met = (self._pose(state), self._pose(goal)), self._router, list[Body]()
        vias: list[complex | None] = [None]
        for via in vias:
            for route in router.routes(*ends, via):
                blocking = in_the_way(*ends, route, self._radius, bodies)
                if not blocking and router.seconds(route) <= _MAX_SECONDS:
                    yield SampledTrajectory(self.rows(state, goal, route).tolist())
                    return
                met += [body for body in blocking if body not in met]
            if via is None:
                vias += detours(*ends, self._radius, met)
            yield met[0].name if met else ""

    def _stretches(self, route: Route) -> Iterator[tuple[Array, Array, Array]]:
        """The speed, turn rate and curvature of each part from rest to rest."""
        router, channels = self._router, self._wheels.channels
        for sign, group in groupby(route, lambda segment: np.sign(segment.distance)):
            distances, turns = (np.cumsum([0.0, *column]) for column in zip(*group, strict=True))
            if not sign:
                if turns[-1]:
                    spin = _speeds(turns[-1], router.turn_rate, channels["angular_z"].acceleration)
                    yield 0 * spin, spin, 0 * spin
                continue
            top = router.speed if sign > 0 else router.reverse_speed
            acceleration = channels["linear_x"].acceleration
            if router.turning_radius:
                turning = channels["angular_z"].acceleration
                acceleration = min(acceleration, turning * router.turning_radius)
            speed = _speeds(distances[-1], top, acceleration)
            curvature = self._curvature(np.abs(distances), sign * turns, np.abs(speed))
            yield speed, speed * curvature, curvature

    def _curvature(self, lengths: Array, headings: Array, speed: Array) -> Array:
        """The route's curvature, averaged over the distance needed to steer from lock to lock."""
        router, channels = self._router, self._wheels.channels
        if not router.turning_radius:
            return 0 * speed
        rate = channels["angular_z"].acceleration / speed.max()
        rate = min(rate, channels["curvature"].acceleration) if self._steers else rate
        seconds = max(2 / router.turning_radius / (_SPEED_FRACTION * rate), _MIN_RAMP)
        if self._steers:  # the command leads by the lag, within what the turn leaves of the limit
            lag, spare = channels["curvature"].lag, _COMMAND_FRACTION - _STEERING_FRACTION
            seconds = max(seconds, 2 * lag * _STEERING_FRACTION / spare)
        half, along = speed.max() * seconds / 2, _integral(speed)
        # Past each end the heading is reflected oddly, so that its average there is unchanged.
        mean, period = headings[-1] / lengths[-1], 2 * lengths[-1]
        knots, rest = np.r_[-lengths, lengths], headings - mean * lengths
        ahead, behind = (
            np.interp(along + side, knots, np.r_[-rest, rest], period=period)
            for side in (half, -half)
        )
        return np.asarray(mean + (ahead - behind) / (2 * half))

    def _steering(self, before: float, after: float) -> tuple[Array, Array, Array]:
        """A pause at rest, in which a car steers from one curvature to another."""
        seconds = _REST_SECONDS
        if self._steers:
            rate = _ACCELERATION_FRACTION * self._wheels.channels["curvature"].acceleration
            seconds = max(seconds, math.pi / 2 * abs(after - before) / rate)
        ramp = _eased(seconds)
        return 0 * ramp, 0 * ramp, before + (after - before) * ramp

    def rows(self, state: Values, goal: Values, route: Route) -> Array:
        """The route as rows `ROW_SECONDS` apart. Of `goal`, only a car's curvature is used."""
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
        fields = {"x": first["x"] + _integral(vx), "y": first["y"] + _integral(vy), "yaw": yaw}
        fields |= {"linear_x": speed, "angular_z": turn_rate, "curvature": steering}
        return wheels.rows(fields, _STEP, state)[::_STEPS_FOR_A_ROW]
