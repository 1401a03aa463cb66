"""Estimates a base's pose and velocities from odometry that has noise, outliers or no twist."""

import math
from collections.abc import Mapping

from ccm_core.internal import POSE_FIELDS, TWIST_FIELDS, Channel, Drive
from ccm_node_controller._estimation.delay_estimator import DelayEstimator
from ccm_node_controller._estimation.history import CommandHistory
from ccm_node_controller._estimation.model_check.cusum import planar
from ccm_node_controller._estimation.model_check.twist_check import TwistCheck
from ccm_node_controller._estimation.outliers import OutlierRejector
from ccm_node_controller._estimation.pose_filter import Fields, PoseFilter, twist_between
from ccm_node_controller._estimation.pose_jumps import JumpSmoother
from ccm_node_controller._estimation.velocity import VelocityFilter

_UNCOMMANDED = Channel(-math.inf, math.inf, math.inf, 0.0)
_CREEP_FRACTION = 0.25  # of a car's top speed; below it, turn rate says little of steering


class Estimator:
    """`history` has the commands that were sent, in the order of the drive's twist fields."""

    def __init__(
        self,
        drive: Drive,
        channels: Mapping[str, Channel],
        history: CommandHistory,
        delay: float,
        measures_delay: bool,
    ) -> None:
        self._commanded, self._history = drive.twist, history
        self._is_wheeled = bool(drive.base_kind)
        self._delay_estimator, self._measures_delay = DelayEstimator(delay), measures_delay
        needed = {*channels, *(field for field in drive.odometry if field in TWIST_FIELDS)}
        if {"world_vx", "world_vy"} & {*drive.odometry}:
            needed |= {"linear_x", "linear_y"}
        self._velocities = {
            field: VelocityFilter(channels.get(field, _UNCOMMANDED)) for field in sorted(needed)
        }
        self._steering = self._velocities.pop("curvature", None)
        speeds = [channel.top for field, channel in channels.items() if field.startswith("linear")]
        top_turn_rate = channels.get("angular_z", _UNCOMMANDED).top
        tops = math.hypot(*speeds) or math.inf, top_turn_rate
        self._outliers, self.jumps = OutlierRejector(*tops), JumpSmoother(*tops)
        self._filter, self._time = PoseFilter(), -math.inf
        self._reading: Fields = {}
        self.twist_check = TwistCheck()
        self.fields: dict[str, float] = {}
        """The latest estimate, in the odometry's frame."""
        self.set_aside = 0
        """How many measurements were rejected, in whole or in part."""

    @property
    def delay(self) -> float:
        return self._delay_estimator.delay

    @property
    def rejected_for(self) -> float:
        """For how many seconds poses have been rejected, and dead reckoning used instead."""
        return self._outliers.rejected_for(self._time)

    def succeed(self, earlier: "Estimator") -> None:
        """Take over an earlier estimator's pose, so that a change of design hides no jump."""
        self._outliers, self._filter, self.jumps = earlier._outliers, earlier._filter, earlier.jumps
        self._time, self.fields = earlier._time, earlier.fields
        self.twist_check = earlier.twist_check

    def excess(self, field: str) -> float:
        """By how much a velocity exceeds what the commands should have brought about."""
        velocity = self._velocities.get(field, self._steering)
        return velocity.guess(0.0) if velocity else 0.0

    def _expected(self, time: float) -> dict[str, float]:
        followed = zip(self._commanded, self._history.followed(time - self.delay), strict=True)
        known = {f: v for f, v in followed if f == "curvature" or self._velocities[f].is_filtered}
        return dict.fromkeys(self._velocities, 0.0) | known

    def _guess(self, expected: Fields) -> dict[str, float]:
        twist = {field: v.guess(expected[field]) for field, v in self._velocities.items()}
        if self._steering:
            twist["angular_z"] = twist["linear_x"] * self._steering.guess(expected["curvature"])
        return twist

    def update(
        self, time: float, odometry: Fields, elapsed: float = 0.0, is_stalled: bool = False
    ) -> None:
        """The pose must be finite. A twist that is all zeros, or not finite, counts as absent.

        `elapsed` is the time by the stamps, if that is known.
        """
        seconds, self._time = max(time - self._time, 0.0), max(time, self._time)
        pose = {field: odometry[field] for field in POSE_FIELDS}
        is_accepted, is_continuous = self._outliers.offer(time, pose)
        expected, measured, is_whole = self._expected(time), dict[str, float](), is_accepted
        guessed = self._guess(expected)
        if self._is_wheeled:
            last, step = self._filter.predict(guessed, seconds)
            self.jumps.watch(pose, step, seconds)
            pose = self.jumps.smoothed(pose, last, seconds) if is_accepted else pose
        pose = self._filter.update(pose if is_accepted else None, guessed, seconds)
        by_pose = twist_between(self.fields, pose, seconds) if is_continuous and seconds else {}
        reported = [odometry[field] for field in TWIST_FIELDS]
        has_twist = any(reported) and not any(map(math.isnan, reported))
        if self._is_wheeled:
            is_driven = any(planar(dict(zip(self._commanded, self._history.last[1], strict=True))))
            is_comparable = is_driven and has_twist and is_continuous and not self.jumps.is_blending
            self.twist_check.update(elapsed or time, odometry, planar(expected), is_comparable)
        is_usable = has_twist and not self.twist_check.remark
        for field, velocity in self._velocities.items():
            if is_usable and velocity.explains(
                odometry[field], expected[field], by_pose.get(field), seconds
            ):
                measured[field] = odometry[field]
                continue
            is_whole = is_whole and not has_twist
            if by_pose:  # a mean, which applies to the middle of the interval
                since = expected[field] - self._expected(time - seconds / 2)[field]
                guess, room = velocity.guess(expected[field]), velocity.tolerance(seconds)
                measured[field] = min(max(by_pose[field] + since, guess - room), guess + room)
        self.set_aside += not is_whole
        for field, velocity in self._velocities.items():
            velocity.update(expected[field], measured.get(field), seconds)
        twist = {field: velocity.value for field, velocity in self._velocities.items()}
        if self._steering:
            twist["curvature"] = self._curvature(self._steering, expected, measured, seconds)
        self.fields = pose | twist
        # A moving reading that never changes is a repeated message, not a delayed response.
        is_repeat, self._reading = has_twist and odometry == self._reading, dict(odometry)
        if is_stalled:  # once free, the base would seem to have been late
            self._delay_estimator.forget()
        elif self._measures_delay and len(measured) == len(self._velocities) and not is_repeat:
            self._measure_delay(time, measured)

    def _curvature(
        self, steering: VelocityFilter, expected: Fields, measured: Fields, seconds: float
    ) -> float:
        speed, guess = self._velocities["linear_x"], steering.guess(expected["curvature"])
        innovation = measured.get("angular_z", speed.value * guess) - speed.value * guess
        trust = speed.value / (speed.value**2 + (_CREEP_FRACTION * speed.top) ** 2)
        steering.update(expected["curvature"], guess + trust * innovation, seconds)
        return steering.value

    def _measure_delay(self, time: float, measured: Fields) -> None:
        values = [measured.get(field, 0.0) for field in self._commanded]
        tops = [
            self._velocities[field].top if field in measured else math.inf
            for field in self._commanded
        ]
        if self._delay_estimator.update(self._history, time, values, tops):
            self.rebase()

    def rebase(self) -> None:
        """Keep the velocity estimates as they are, after a change of the delay or the history."""
        for field, expected in self._expected(self._time).items():
            if velocity := self._velocities.get(field, self._steering):
                velocity.rebase(expected)
