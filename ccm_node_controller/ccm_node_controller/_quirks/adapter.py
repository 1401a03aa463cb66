"""The edge of a robot: whatever is inside it sees a base that keeps to the conventions of ROS."""

import cmath
import math
from collections.abc import Callable, Mapping
from typing import Protocol

from ccm_core.internal import (
    ChainedTransform,
    Motion,
    Share,
    Transform,
    Values,
    negated,
    standard_odometry,
    upright,
    with_body_twist,
)
from ccm_node_controller._estimation.localisation.fixes import MAX_TILT, Fix
from ccm_node_controller._estimation.localisation.odometry_history import Pose, wrapped
from ccm_node_controller._quirks.pulses import PulseModulator
from ccm_node_controller._quirks.up_axis import UpAxisMonitor

Fields = Mapping[str, float]
_LONGEST_STEP = 0.25  # s for which a command is taken to last, at most


class _Robot(Protocol):
    share: Share | None

    @property
    def state(self) -> Values: ...


class DriverAdapter:
    """Undoes the quirks that the robot's present share states, and reports a wrong up axis."""

    def __init__(self, robot: _Robot, trip: Callable[[str], None]) -> None:
        """`trip` makes a protective stop, for the reason that it is given."""
        self._robot, self._trip = robot, trip
        self._share: Share | None = None
        self._motion: Motion | None = None
        """None unless it has quirks."""
        self._is_wheeled = False
        self._pose: Pose | None = None
        self._time, self._turn_rate, self._turned = -math.inf, 0.0, 0.0

    def _quirky_motion(self) -> Motion | None:
        if (share := self._robot.share) and share is not self._share:
            self._share, motion, drive = share, share.law.motion, share.law.drive
            self._motion = motion if motion and motion.quirks else None
            self._is_wheeled = bool(drive and drive.base_kind)
            self._odom_axis = UpAxisMonitor("odometry", "odom_up")
            self._fix_axis = UpAxisMonitor("localised pose", "localisation_up")
            self._modulators = {
                field: PulseModulator(band, motion.channels[field], motion.delay)
                for field, band in (motion.quirks.dead_bands if motion else {}).items()
                if motion and field in motion.channels
            }
        return self._motion

    def odometry(self, fields: Fields, now: float) -> Fields:
        if motion := self._quirky_motion():
            fields = standard_odometry(fields, motion.quirks, motion.wheelbase, self._is_wheeled)
        if self._is_wheeled and 0 < abs(fields["roll"]) + abs(fields["pitch"]) < math.inf:
            self._watch(self._odom_axis, Transform.of(fields), now)
        return fields

    def fix(self, fix: Fix, relation: ChainedTransform | None, now: float) -> Fix:
        """`relation` places the fix's frame in the fleet's."""
        if motion := self._quirky_motion():
            fix = fix._replace(pose=upright(fix.pose, motion.quirks.localisation_up))
        # One that is on its side is for the localisation to refuse.
        if (
            self._is_wheeled
            and relation
            and (pose := relation.transform @ fix.pose).tilt <= MAX_TILT
        ):
            self._watch(self._fix_axis, pose, now)
        return fix

    def _watch(self, monitor: UpAxisMonitor, pose: Transform, now: float) -> None:
        if problem := monitor.watch(now, pose, self._turned):
            self._trip(problem)

    def _step(self) -> Fields:
        """How far a wheeled robot has moved since this was last asked, in its own axes."""
        drive, state = self._share and self._share.law.drive, self._robot.state
        is_known = self._is_wheeled and math.isfinite(sum(state))
        if not (drive and is_known and len(state) == len(drive.odometry)):
            self._pose = None
            return {}
        pose = Pose.of(dict(zip(drive.odometry, state, strict=True)))
        last, self._pose = self._pose or pose, pose
        step = (pose.place - last.place) * cmath.rect(1, -pose.yaw)
        return {
            "linear_x": step.real,
            "linear_y": step.imag,
            "angular_z": wrapped(pose.yaw - last.yaw),
        }

    def command(self, command: Fields, now: float, is_stopping: bool) -> Fields:
        """The command as the driver takes it. One that tells the base to stand is all zeros."""
        self._turned += self._turn_rate * min(now - self._time, _LONGEST_STEP)
        speed, curvature = command.get("linear_x", 0.0), command.get("curvature", 0.0)
        self._time, self._turn_rate = now, command.get("angular_z", speed * curvature)
        if not (command and (motion := self._quirky_motion())):
            return command
        moved = self._step() if self._modulators else {}
        pulses = {
            f: m.modulate(command.get(f, 0.0), now, moved.get(f), is_stopping)
            for f, m in self._modulators.items()
        }
        twist, quirks = with_body_twist({**command, **pulses}), motion.quirks
        signs = quirks.cmd_vel_negated
        takes_angle = "cmd_vel" in quirks.steering_angle_in
        if takes_angle and speed:
            twist["angular_z"] = math.atan(motion.wheelbase * curvature)
        # The topic `drive` is filled from the curvature, and must steer as the twist does.
        if ("angular_z" in signs) != ("linear_x" in signs and not takes_angle):
            signs += ("curvature",)
        return negated(twist, signs)
