"""Finds the quirks of a driver: the keys with which its commands, pose and twist agree."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from ccm_core.internal import TWIST_FIELDS, Array, Quirks, standard_odometry
from ccm_station._identification.comparison import (
    Velocities,
    Windows,
    factor,
    is_better,
    is_steady,
    mean_square,
    simplest,
)
from ccm_station._identification.recordings import FIELDS, SPATIAL_FIELDS, BaseRecording

MAX_STEERING = 1.2  # rad
_COLUMNS = ("x", "y", "yaw", *FIELDS, *SPATIAL_FIELDS)
_WITH_Y_UP = {"y": "z", "yaw": "pitch", "linear_y": "linear_z", "angular_z": "angular_y"}
_MAX_ROWS = 5000  # of odometry that are compared; a longer recording is thinned
_LEAST_TILT = 0.1  # rad; poses that tilt less have z up
_GAINS = (0.2, 2.0)  # the range of a base's turn rate, as a fraction of its command
_WHEELBASES = (0.05, 5.0)  # m, the range of one that is worked out
_STEERING_EVIDENCE = 0.5  # a steering angle must cut the squared error to this fraction
_USELESS = 0.6  # of the squared motion: an error with which a twist or a tracker tells nothing
_LEAST_MOTION = 0.03  # m/s or rad/s, RMS, under which a velocity shows nothing, as a base may veer
_CREEP = 0.01  # m/s, under which a command says little of a curvature
_WIRINGS = ((), ("angular_z",), ("linear_x",), ("angular_z", "linear_x"))


@dataclass(frozen=True)
class Findings:
    """A driver's quirks, but for a dead band, which is fitted with the lag."""

    quirks: Quirks
    wheelbase: float | None
    """As given, or as a steering angle shows it."""
    rivals: tuple[Quirks, ...] = ()
    """Other signs, which only the robot's true motion could tell from these."""


def _subsets(*names: str) -> list[tuple[str, ...]]:
    return [(), *((name,) for name in names), names]


def _negating(quirks: Quirks, names: tuple[str, ...]) -> Quirks:
    """`names` are as they would be with z up."""
    given = (_WITH_Y_UP.get(name, name) if "y" in quirks.odom_up else name for name in names)
    return replace(
        quirks, odom_negated=tuple(sorted((*quirks.odom_negated, *given), key=_COLUMNS.index))
    )


def _converted(log: BaseRecording, quirks: Quirks, wheelbase: float) -> Array:
    """Rows of `_COLUMNS`, as the robot would take them."""
    spatial = 0 * np.hstack([log.poses] * 2) if log.spatial is None else log.spatial
    rows = np.hstack([log.poses, log.twists, spatial])
    if not quirks:
        return rows
    readings = (dict(zip(_COLUMNS, row, strict=True)) for row in rows.tolist())
    found = (standard_odometry(fields, quirks, wheelbase) for fields in readings)
    return np.array([[fields[name] for name in _COLUMNS] for fields in found])


def _signed(commands: Array, quirks: Quirks) -> Array:
    return np.asarray(commands * [-1 if f in quirks.cmd_vel_negated else 1 for f in FIELDS])


class _Search:
    """One source of poses, beside the commands. A steering angle is converted for 1 m of base."""

    def __init__(self, log: BaseRecording) -> None:
        log = log.rows(slice(None, None, 1 + len(log.times) // _MAX_ROWS))
        self._windows = Windows(log.times, log.command_times, log.commands)
        self._rows: Callable[[Quirks], Array] = cache(lambda quirks: _converted(log, quirks, 1.0))
        self.up = self._up_axis()
        self._expect()
        # A ramp tips a robot too, but not as it is told to turn.
        if self.up != "z" and self._tilt("z") < 1 and not self._turns_as_told():
            self.up = "z"
            self._expect()

    def _expect(self) -> None:
        self._commanded = self._windows.of_commands(self._rows(Quirks(odom_up=self.up))[:, :3])

    def _tilt(self, up: str) -> float:
        roll, pitch = self._rows(Quirks(odom_up=up))[:, 7:9].T
        return float(np.percentile(np.arccos(np.cos(roll) * np.cos(pitch)), 95))

    def _up_axis(self) -> str:
        if (tilt := self._tilt("z")) < _LEAST_TILT:
            return "z"
        return next((up for up in ("y", "-y", "-z") if self._tilt(up) < tilt / 2), "z")

    def _turns_as_told(self) -> bool:
        quirks = self.pose_signs(())[0]
        turn = self._motion(quirks)[1]
        return mean_square(self._turn_error(quirks)[0]) < _USELESS * mean_square(turn)

    def _motion(self, quirks: Quirks) -> tuple[Velocities, Array]:
        own = Quirks(odom_negated=quirks.odom_negated, odom_up=quirks.odom_up)
        return self._windows.of_poses(self._rows(own)[:, :3])

    def _speed_error(self, quirks: Quirks) -> Velocities:
        forward, left, _ = _signed(self._commanded, quirks).T
        return np.asarray(self._motion(quirks)[0] - (forward + 1j * left))

    def _turn_error(self, quirks: Quirks) -> tuple[Array, float]:
        """The error with the best gain, and the wheelbase if the command is a steering angle."""
        (velocity, turn), (forward, _, told) = (
            self._motion(quirks),
            _signed(self._commanded, quirks).T,
        )
        turn, told = np.array([turn, told]) * is_steady(told)
        # A car follows the curvature that it is told, so it turns only as far as it drives.
        driven = np.abs(velocity * forward) / (forward**2 + _CREEP**2)
        if not quirks.steering_angle_in:
            errors = (turn - np.clip(factor(turn, e), *_GAINS) * e for e in (told, told * driven))
            return min(errors, key=mean_square), 0.0
        angles = np.clip(told, -MAX_STEERING, MAX_STEERING)
        return _as_steered(turn, driven * forward * np.tan(angles))

    def pose_signs(self, wiring: tuple[str, ...]) -> tuple[Quirks, float]:
        """What makes the pose follow commands of which the base negates these; and a wheelbase."""
        start = Quirks(cmd_vel_negated=wiring, odom_up=self.up)
        turns = [start, _negating(start, ("yaw",))]
        cars = [replace(quirks, steering_angle_in=("cmd_vel",)) for quirks in turns]
        found, wheelbase = _rate_or_angle(turns, cars, self._turn_error)
        sideways = [found, replace(found, cmd_vel_negated=(*wiring, "linear_y"))]
        options = (_negating(q, names) for q, names in product(sideways, _subsets("x", "y")))
        return simplest({quirks: self._speed_error(quirks) for quirks in options}), wheelbase

    def follows(self, quirks: Quirks) -> bool:
        """Whether the poses show plainly how the robot answered its commands."""
        return mean_square(self._speed_error(quirks)) < _USELESS * mean_square(
            self._motion(quirks)[0]
        )

    def _twist(self, quirks: Quirks) -> tuple[Velocities, Velocities]:
        return self._windows.of_twists(self._rows(replace(quirks, cmd_vel_negated=()))[:, 3:6])

    def twist_signs(self, start: Quirks) -> tuple[Quirks, float]:
        """`start`, with what makes the twist agree with the pose; and a wheelbase."""
        velocity, turn = self._motion(start)
        if not any(values.any() for values in self._twist(start)):
            return start, 0.0
        frames = start, replace(start, odom_twist="world")
        options = (_negating(q, n) for q, n in product(frames, _subsets("linear_x", "linear_y")))
        errors = {quirks: self._twist(quirks)[0] - velocity for quirks in options}
        found = simplest(errors)
        if is_better(
            self._twist(start)[0] - np.abs(velocity.real) - 1j * velocity.imag, errors[found]
        ):
            return replace(start, odom_twist="unsigned"), 0.0

        def turn_error(quirks: Quirks) -> tuple[Array, float]:
            given = self._twist(quirks)[1]
            return (
                _as_steered(turn, given)
                if "odom" in quirks.steering_angle_in
                else (turn - given, 0.0)
            )

        speed_error, turns = errors[found], [found, _negating(found, ("angular_z",))]
        cars = [replace(q, steering_angle_in=(*q.steering_angle_in, "odom")) for q in turns]
        found, wheelbase = _rate_or_angle(turns, cars, turn_error)
        for error, motion in ((speed_error, velocity), (turn_error(found)[0], turn)):
            # The noise of the poses is in both, and must not count against the twist.
            size, noise = mean_square(motion), float(np.median(np.abs(np.diff(motion)) ** 2))
            if size > max(_LEAST_MOTION**2, 4 * noise) and mean_square(error) > _USELESS * size:
                return replace(start, odom_twist="ignored"), 0.0
        return found, wheelbase


def _as_steered(turn: Array, expected: Array) -> tuple[Array, float]:
    """The error of the turn rates that a wheelbase of 1 m would give, and the best one or 0."""
    wheelbase = float(np.clip(1 / max(factor(turn, expected), 1e-9), *_WHEELBASES))
    error = turn - expected / wheelbase
    is_useless = mean_square(error) > _USELESS * mean_square(turn)
    return error, 0.0 if is_useless else wheelbase


def _rate_or_angle(
    rates: list[Quirks], angles: list[Quirks], error: Callable[[Quirks], tuple[Array, float]]
) -> tuple[Quirks, float]:
    """The best account of angular.z, as a turn rate unless a steering angle is far better."""
    rate, angle = (
        simplest({q: error(q)[0] for q in options}, _LEAST_MOTION) for options in (rates, angles)
    )
    (old, _), (new, wheelbase) = error(rate), error(angle)
    is_angle = is_better(new, old) and mean_square(new) < _STEERING_EVIDENCE * mean_square(old)
    return (angle, wheelbase) if is_angle and wheelbase else (rate, 0.0)


def _true_wiring(tracker: BaseRecording | None) -> tuple[tuple[str, ...] | None, str]:
    """The commands that the base negates, if its localisation shows that; and its up axis."""
    if tracker is None:
        return None, "z"
    search = _Search(tracker)
    accounts = ((wiring, search.pose_signs(wiring)[0]) for wiring in _WIRINGS)
    fitting = (w for w, quirks in accounts if not quirks.odom_negated and search.follows(quirks))
    return next(fitting, None), search.up


def find_quirks(log: BaseRecording, wheelbase: float | None) -> Findings:
    """Odometry that runs backwards looks just like a base that does, and likewise for turning.

    Unless localisation or the design tells, a reversed speed is put down to the odometry, as on an
    F1TENTH, and a reversed turn alone to the base.
    """
    search, (wiring, up) = _Search(log), _true_wiring(log.tracker)
    plain = search.pose_signs(())[0]
    stated = tuple(field for field in log.stated.cmd_vel_negated if field != "linear_y")
    if wiring is None and stated + log.stated.odom_negated:
        is_as_stated = {*search.pose_signs(stated)[0].odom_negated} == {
            *log.stated.odom_negated
        } - {*TWIST_FIELDS}
        wiring = stated if is_as_stated else None
    wirings = [wiring or ()]
    if wiring is None and plain.odom_negated:
        is_mirrored = {*plain.odom_negated} in ({"y", "yaw"}, {"z", "pitch"})
        wirings = sorted(_WIRINGS, key=lambda own: own != ("angular_z",) * is_mirrored)
    accounts = []
    for own in wirings:
        quirks, by_command = search.pose_signs(own)
        quirks, by_twist = search.twist_signs(quirks)
        quirks = replace(quirks, localisation_up=up)
        wheelbase = wheelbase or by_twist or by_command or wheelbase
        accounts.append(quirks)
    return Findings(accounts[0], wheelbase, tuple(accounts[1:]))


def as_standard(log: BaseRecording, found: Findings) -> BaseRecording:
    """The recording of a driver that has none of these quirks."""
    quirks, wheelbase = found.quirks, found.wheelbase or 0.0
    rows, commands = _converted(log, quirks, wheelbase), _signed(log.commands, quirks)
    if "cmd_vel" in quirks.steering_angle_in:
        angles = np.clip(commands[:, 2], -MAX_STEERING, MAX_STEERING)
        commands[:, 2] = commands[:, 0] * np.tan(angles) / wheelbase
    return replace(log, commands=commands, poses=rows[:, :3], twists=rows[:, 3:6], spatial=None)
