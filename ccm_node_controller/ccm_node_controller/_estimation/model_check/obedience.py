"""Whether a wheeled base does what it is told."""

import math
from collections.abc import Mapping

from ccm_core.internal import Channel
from ccm_node_controller._estimation.localisation.odometry_history import Pose
from ccm_node_controller._estimation.model_check import diagnosis
from ccm_node_controller._estimation.model_check.cusum import (
    AXES,
    GAP_SECONDS,
    STILL,
    TURN,
    AxisTolerance,
    CusumTest,
    Planar,
    length,
    step_between,
)
from ccm_node_controller._estimation.model_check.stall import StallMonitor

_DESIGNED_SPEED = AxisTolerance(0.9, 1.1, 0.012, 0.06, 0.02)  # past it, a step is unproved
_DESIGNED_TURN = AxisTolerance(0.9, 1.1, 0.006, 0.03, 0.04)  # likewise
_WORST_SPEED = AxisTolerance(0.0, 1.4, 0.03, 0.25, 0.08)  # past it, the robot stops
_WORST_TURN = AxisTolerance(0.4, 1.8, 0.02, 0.04, 0.1)  # likewise
_LOCALISED_SPEED = AxisTolerance(0.5, 1.5, 0.005, 0.2, 0.06)  # likewise, against the odometry
_LOCALISED_TURN = AxisTolerance(0.3, 1.8, 0.01, 0.3, 0.2)  # likewise
_DESIGNED = (_DESIGNED_SPEED, _DESIGNED_SPEED, _DESIGNED_TURN)  # for each axis
_SPARE_SECONDS = 0.1  # by which a base may be late, besides its delay and its lag once more
_FIX_LATENESS = 0.5  # s by which a localised pose may be matched to the wrong odometry
_DOUBT_SECONDS = 1.0  # for which steps stay unproved after a mismatch
_PARKED_SPEED = 0.005  # m/s; a slower reference stands still
_PARKED_ERROR = 0.1  # m from it, within which a robot is parked
_LOOK_AHEAD = 1.0  # m, or the stopping distance: how far a heading away from the path is projected
_TURN_GAIN_LOW = 0.7  # with no localisation, a turn rate under this fraction may hide straying
_TURN_GAIN_HIGH = 1.4  # and so may one over this
_FLAT_OUT_FRACTION = 0.9  # of the top speed, above which the wheels may have none left for a turn
_MATCHED_METRES = 0.5  # driven with no mismatch, after which earlier ones are forgotten
_VEERING = 0.06  # m by which it may have left its path unseen, since the mismatch was noticed
_JUMP_METRES = 0.02  # by which a measured step differs from the estimated one at a jump
_JUMP_NOISE_WIDTHS = 6.0  # that grows by this many times the pose's noise
_STRAYING = 0.15  # m by which a base that does not match may move away from its path


class _Veering:
    """How far aside a robot is, if its heading is off by all its recent mismatches in turning."""

    def __init__(self) -> None:
        self.offset = self._earlier = self._latest = self._matched = 0.0

    def add(self, mismatch: float, driven: float) -> None:
        """`mismatch` is the angle since the present one began."""
        self._latest, self._matched = mismatch, 0.0
        self.offset += (self._earlier + mismatch) * driven

    def pause(self, driven: float) -> None:
        """There is no mismatch, but perhaps only because the robot has halted."""
        self._earlier, self._latest = self._earlier + self._latest, 0.0
        self.offset += self._earlier * driven
        self._matched += driven
        if self._matched > _MATCHED_METRES:
            self.offset = self._earlier = 0.0


class ObedienceCheck:
    """A small mismatch gives a `doubt`, and a large or harmful one a `fault`, which is latched."""

    def __init__(self, channels: Mapping[str, Channel], delay: float) -> None:
        self._is_car, self._speed = "curvature" in channels, channels["linear_x"]
        self._reaction = delay + max(channel.lag for channel in channels.values())
        levels = _DESIGNED, (_WORST_SPEED, _WORST_SPEED, _WORST_TURN)
        self._commands = CusumTest(levels, self._reaction + _SPARE_SECONDS)
        levels = _DESIGNED, (_LOCALISED_SPEED, _LOCALISED_SPEED, _LOCALISED_TURN)
        self._fixes = CusumTest(levels, _FIX_LATENESS)
        self._disturbed, self.is_localised = STILL, False
        self.restart()

    def allow_for(self, tubes: Mapping[str, float], rate: float) -> None:
        """Allow the speeds that the disturbances can add. `tubes` are by odometry field.

        A disturbance that moves the pose at some speed needs a tube of that over the rate.
        """
        x, y, yaw, *speeds = (tubes.get(field, 0.0) for field in ("x", "y", "yaw", *AXES))
        drift = rate * math.hypot(x, y)
        self._disturbed = drift + speeds[0], drift + speeds[1], rate * yaw + speeds[TURN]

    def restart(self) -> None:
        self._commands.clear()
        self._fixes.clear()
        self.stall = StallMonitor()
        self._last: tuple[float, Pose, Pose] | None = None
        self._last_fix: tuple[float, Pose, Pose] | None = None
        self._doubted = self._time = -math.inf
        self._nearest, self._is_driven, self._is_pose_frozen = math.inf, False, False
        self._veering, self._was_stalled = _Veering(), False
        self.doubt = self.fault = self._turning_doubt = ""
        self.is_pose_disputed = False
        """Whether the fault is a motion that either the odometry or the base may have got wrong."""

    def update(
        self,
        time: float,
        poses: tuple[Pose, Pose],
        twists: tuple[Planar, Planar],
        commanded: tuple[Planar, Planar] | None,
    ) -> None:
        """`poses` and `twists` each have what the base reports, and then the estimate.

        `commanded` is the last command, and what the commands should have brought about by now.
        It is None while the robot gives its safe command, when a person may move it.
        """
        twist, estimate = twists
        last, self._last, self._time = self._last, (time, *poses), time
        seconds, self._is_driven = time - last[0] if last else math.inf, commanded is not None
        if time - self._doubted > _DOUBT_SECONDS:
            self.doubt = ""
        if not commanded:
            self.stall.pause()
            self._commands.clear()
        if not (commanded and last and seconds <= GAP_SECONDS):
            self._commands.expect(time, STILL, estimate)  # in a gap, the base may have timed out
            return
        expected, stall = commanded[1], self.stall
        self._commands.expect(time, *[STILL] * stall.is_stalled, *commanded)
        # Localisation corrects odometry that counts too far.
        extra = zip(expected if self._last_fix else STILL, self._disturbed, strict=True)
        slack = [seconds * (abs(miscounted) + disturbed) for miscounted, disturbed in extra]
        step, smoothed = step_between(last[1], poses[0]), step_between(last[2], poses[1])
        if self._was_stalled and not stall.is_stalled:
            self._commands.clear()
        self._commands.observe(step, seconds, slack)
        # The estimate leaves a jump out, but then blends it in as if the robot moved.
        noise, difference = (
            self._commands.noise,
            [a - b for a, b in zip(step, smoothed, strict=True)],
        )
        is_jump = length(difference) > _JUMP_METRES + _JUMP_NOISE_WIDTHS * length(noise)
        self._was_stalled = stall.is_stalled
        stall.update(expected, smoothed if is_jump else step, seconds, noise)
        self._judge(
            *(m and diagnosis.of_commands(m, self._is_car) for m in self._commands.mismatches)
        )
        self._follow_heading(expected, seconds)
        if stall.is_stalled and not self._was_stalled:
            self._is_pose_frozen = length(twist) > max(length(expected) / 2, _WORST_SPEED.speed)
        if stall.is_stalled and stall.is_parked:
            self._judge(diagnosis.PARKED, None)
        elif stall.is_stalled:
            self._judge(diagnosis.FROZEN_POSE if self._is_pose_frozen else diagnosis.STANDS, None)
        elif not self.doubt and (stall.allowed_speed < math.inf or stall.is_spent):
            self._judge(diagnosis.FALLS_SHORT, None)
        if stall.is_spent:
            self._judge(None, self.doubt)

    def _follow_heading(self, expected: Planar, seconds: float) -> None:
        """If it is the odometry that turns wrongly, the robot leaves its path unseen."""
        found, driven = self._commands.mismatches[0], math.hypot(*expected[:2]) * seconds
        is_excused = self.is_localised or length(expected) > _FLAT_OUT_FRACTION * self._speed.top
        if self.stall.is_stalled or self._was_stalled:  # that is why it did not turn
            self._veering.add(0.0, 0.0)
        elif found and found.axis == TURN and not is_excused:
            if not _TURN_GAIN_LOW < (found.gain or 0) < _TURN_GAIN_HIGH:
                self._veering.add(found.found - found.expected, driven)
                self._turning_doubt = diagnosis.of_commands(found, self._is_car)
        elif not found:
            self._veering.pause(driven)
        if abs(self._veering.offset) > _VEERING:
            self._judge(None, diagnosis.MAY_STRAY.format(self._turning_doubt))

    def compare_localisation(self, origin: Pose, odometry: Pose) -> None:
        """`origin` is where the latest localisation puts the odometry's frame."""
        last, now = self._last_fix, (self._time, origin, odometry)
        if last and length(step_between(last[1], origin)) < 1e-9:
            return  # it is not a new one
        self._last_fix = now
        if last and self._is_driven and (seconds := now[0] - last[0]) > 0:
            velocity = [step / seconds for step in step_between(last[2], odometry)]
            self._fixes.expect(now[0], velocity)
            self._fixes.observe(step_between(last[1] @ last[2], origin @ odometry), seconds)
            self._judge(*(m and diagnosis.of_localisation(m) for m in self._fixes.mismatches))

    def compare_path(self, error: Planar, velocity: Planar) -> None:
        """`error` is the pose less the reference, and `velocity` the reference's, in its frame."""
        self.stall.set_parked(length(velocity) < _PARKED_SPEED and length(error) < _PARKED_ERROR)
        offset = math.hypot(error[0], error[1])
        if (speed := math.hypot(velocity[0], velocity[1])) > _PARKED_SPEED:
            across = (velocity[0] * error[1] - velocity[1] * error[0]) / speed
            ahead = max(
                speed * (self._reaction + speed / 2 / self._speed.acceleration), _LOOK_AHEAD
            )
            along = (velocity[0] * error[0] + velocity[1] * error[1]) / speed
            heading = error[TURN] - along * velocity[TURN] / speed  # against the path beside it
            offset = abs(across) + max(math.copysign(ahead, across) * heading, 0.0)
        is_suspect = self.doubt and not self.stall.is_stalled
        self._nearest = min(self._nearest, offset) if is_suspect else offset
        if offset > self._nearest + _STRAYING:
            self._judge(None, diagnosis.STRAYS.format(self.doubt))

    def _judge(self, doubt: str | None, fault: str | None) -> None:
        if doubt:
            self.doubt, self._doubted = doubt, self._time
        if fault and not self.fault:
            is_excused = self.is_localised or self.stall.is_stalled or self.stall.is_spent
            self.fault, self.is_pose_disputed = fault, not is_excused
