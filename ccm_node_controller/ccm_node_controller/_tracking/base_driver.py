"""Driving a robot that speaks odom and cmd_vel: states from odometry, and twists from inputs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from ccm_core.internal import (
    POSE_FIELDS,
    TURNING_FIELDS,
    Drive,
    Motion,
    Share,
    Values,
    placed,
    turned,
    wheels_of,
)
from ccm_node_controller._estimation.delay_estimator import LONGEST_DELAY
from ccm_node_controller._estimation.estimator import Estimator
from ccm_node_controller._estimation.history import CommandHistory
from ccm_node_controller._estimation.localisation.odometry_history import Pose
from ccm_node_controller._estimation.model_check.cusum import length, planar, step_between, twist_of
from ccm_node_controller._estimation.model_check.obedience import ObedienceCheck
from ccm_node_controller._estimation.origin import METRES_FOR_A_RADIAN, Placement, advice
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._tracking.limits import limited

_FIRST_STEP = 0.01  # s over which the first command may build up, if no period is given
_LONGEST_STEP = 0.25  # s between commands, past which the next one counts as a first
_AT_REST = 0.1  # of the top speed, below which a robot that is taken over counts as standing
_BRAKING_FRACTION = 0.95  # of the acceleration limits, with which the robot brakes
_CREEP = 0.02  # m/s, a command so small that a base may not follow it
_STEEPEST_APPROACH = 0.8  # rad, at which a robot that is far from its path turns towards it


def state_from(drive: Drive, fields: Mapping[str, float], reference: Values) -> list[float]:
    """The state, with each wrapped angle moved to the turn nearest the reference."""
    world = turned(fields.get("linear_x", 0.0), fields.get("linear_y", 0.0), fields["yaw"])
    fields = {**fields, "world_vx": world[0], "world_vy": world[1]}
    state = [fields[name] for name in drive.odometry]
    for index, name in enumerate(drive.odometry if len(reference) == len(state) else ()):
        if name in TURNING_FIELDS and math.isfinite(error := state[index] - reference[index]):
            state[index] = reference[index] + math.remainder(error, math.tau)
    return state


class BaseDriver:
    """Times are in seconds, on the robot's own clock."""

    def __init__(
        self, drive: Drive, motion: Motion, settings: ControllerSettings, is_manual: bool = False
    ) -> None:
        """A manual robot's commands are not known, so nothing is expected of its motion."""
        self.drive, self._is_manual = drive, is_manual
        unmodelled = [f for k, f in enumerate(drive.twist) if not drive.models_lag(k)]
        self._channels = dict(motion.channels)
        for field in unmodelled if settings.lag >= 0 else ():
            self._channels[field] = replace(self._channels[field], lag=settings.lag)
        for field in drive.twist if is_manual else ():
            self._channels[field] = replace(self._channels[field], lag=0.0)
        self._hidden_lag = max((self._channels[field].lag for field in unmodelled), default=0.0)
        self._is_delay_given = settings.delay >= 0 or is_manual
        self._delay = settings.delay if settings.delay >= 0 else motion.delay
        self.history = CommandHistory(
            [self._channels[field].lag for field in drive.twist],
            max(LONGEST_DELAY, self._delay) + self._hidden_lag + 1,
        )
        self.placement, self._is_starting = Placement(settings.odometry_origin), True
        self._wheels, self._is_driving = wheels_of(drive, self._channels), False
        self.check = (
            ObedienceCheck(self._channels, self._delay) if self._wheels and not is_manual else None
        )
        self.forget_times()

    def succeed(self, earlier: "BaseDriver") -> None:
        """Go on from where the driver of the last design left off, with no jolt."""
        sent, values = earlier.history.last
        self.history.restart(values)
        self.history.add(sent, values)
        self.placement, self._is_starting = earlier.placement, earlier._is_starting
        self.estimator.succeed(earlier.estimator)
        if earlier._channels == self._channels:
            self.check = earlier.check

    def forget_times(self) -> None:
        self.estimator = Estimator(
            self.drive, self._channels, self.history, self._delay, not self._is_delay_given
        )
        self._is_starting = True

    def believe_pose(self) -> None:
        """Accept the next pose, however far it has jumped."""
        self._delay = self.estimator.delay
        self.forget_times()

    def place_anew(self, origin: Values | None) -> None:
        """The user gives the odometry's origin, or with None that the robot is at its start."""
        self.placement.tell(origin)
        self.trust_again()
        if self.estimator.jumps.cause:
            self.believe_pose()

    @property
    def is_lost(self) -> bool:
        """Whether the robot must be told where it is."""
        return self.estimator.jumps.is_reset or bool(self.placement.lost)

    def jump_description(self) -> str:
        """Why the pose is not believed, if it is not."""
        jumps = self.estimator.jumps
        if not jumps.is_reset:
            return self.placement.lost or jumps.cause
        return f"{jumps.cause}; {advice(placed(jumps.odometry_origin(), self.placement.origin))}"

    @property
    def disobedience(self) -> str:
        """What was seen of a base that does not obey, and the likely cause; empty if it obeys."""
        if not self.check:
            return ""
        return self.jump_description() if self.check.is_pose_disputed else self.check.fault

    def trust_again(self) -> None:
        """Judge the base anew."""
        if self.check and self.check.fault:
            self.check.restart()

    @property
    def remark(self) -> str:
        """For the status: a reading that is set aside."""
        return self.estimator.twist_check.remark

    @property
    def horizon(self) -> float:
        """How far to predict. A lag that the model lacks acts much as more delay."""
        return self.estimator.delay + self._hidden_lag

    def estimate(
        self,
        time: float,
        odometry: Mapping[str, float],
        frame: str,
        reference: Values,
        share: Share,
        settings: ControllerSettings,
        locate: Callable[[], Values] | None = None,
        elapsed: float = 0.0,
    ) -> list[float]:
        """The state in the fleet's frame; not finite if the pose is not.

        `locate` gives the odometry's origin, for a robot with localisation. `elapsed` is the time
        by the stamps.
        """
        if not math.isfinite(sum(odometry[field] for field in POSE_FIELDS)):
            return [math.nan] * len(self.drive.odometry)
        self.estimator.jumps.largest = settings.max_jump
        self.estimator.update(
            time, odometry, elapsed, bool(self.check and self.check.stall.is_stalled)
        )
        fields, placement = self.estimator.fields, self.placement
        if self.check:
            self.check.is_localised = bool(locate)
            if share.tube:
                self.check.allow_for(
                    dict(zip(self.drive.odometry, share.tube, strict=True)), share.rate
                )
            self._check_odometry(self.check, time, elapsed or time, odometry)
        if locate:
            placement.origin = locate()
        else:
            wanted = dict(zip(self.drive.odometry, reference, strict=False))
            placement.update(fields, frame, wanted, share.start, settings)
            placement.has_driven |= self._is_manual
        return state_from(self.drive, placed(fields, placement.origin), reference)

    def _check_odometry(
        self, check: ObedienceCheck, time: float, elapsed: float, odometry: Mapping[str, float]
    ) -> None:
        estimate, history = self.estimator.fields, self.history
        sent, followed = (
            planar(dict(zip(self.drive.twist, values, strict=True)))
            for values in (history.last[1], history.followed(time - self.estimator.delay))
        )
        poses, twists = (
            (Pose.of(odometry), Pose.of(estimate)),
            (twist_of(odometry), planar(estimate)),
        )
        check.update(elapsed, poses, twists, (sent, followed) if self._is_driving else None)
        if check.is_pose_disputed:
            self.placement.lose(check.fault)

    def doubt(self, state: Values, reference: Values, feedforward: Values) -> str:
        """How the base differs from its model, if it does. Call it at each feedback step."""
        if not (self.check and (wheels := self._wheels)):
            return ""
        here, wanted = (
            Pose(complex(row[wheels.x], row[wheels.y]), row[wheels.yaw])
            for row in (state, reference)
        )
        row = [*reference, *(feedforward if len(feedforward) else [0.0] * len(self.drive.twist))]
        self.check.compare_path(step_between(wanted, here), wheels.twist(row))
        return self.check.doubt

    @property
    def velocity(self) -> tuple[float, float]:
        """In m/s, along x and y of the fleet's frame."""
        fields = self.estimator.fields
        body = fields.get("linear_x", 0.0), fields.get("linear_y", 0.0)
        return turned(*body, fields.get("yaw", 0.0) + self.placement.origin[2])

    @property
    def commanded_speed(self) -> float:
        """In m/s, with turning counted in; zero for a creep, which a base may not follow."""
        sent = dict(zip(self.drive.twist, self.history.last[1], strict=True))
        turning = METRES_FOR_A_RADIAN * sent.get("angular_z", 0.0)
        speed = math.hypot(sent.get("linear_x", 0.0), sent.get("linear_y", 0.0), turning)
        return speed if speed > _CREEP else 0.0

    def once_caught_up(self, predicted: Values) -> list[float]:
        """The state, with each integrated velocity at the value that the base is closing on.

        Otherwise the lag, which the model lacks, would be inside the fast loop on that velocity.
        """
        state, drive = list(predicted), self.drive
        for field, is_rate, sent in zip(
            drive.twist, drive.integrated, self.history.last[1], strict=True
        ):
            if is_rate and self._channels[field].lag:
                state[drive.odometry.index(field)] = sent + self.estimator.excess(field)
        return state

    def within_reach(self, state: Values, reference: Values, slope: float) -> Values | None:
        """For a reference that is far off, a nearer point on the way to it; otherwise None.

        A rate of `slope` for each metre driven means turning by about that for each metre off the
        path, which from afar would be more than a right angle.
        """
        if not self.drive.base_kind:
            return None
        axes, reach = [self.drive.odometry.index(axis) for axis in "xy"], _STEEPEST_APPROACH / slope
        distance = math.hypot(*(reference[k] - state[k] for k in axes))
        if distance <= reach:
            return None
        nearer = list(reference)
        for k in axes:
            nearer[k] = state[k] + (reference[k] - state[k]) * reach / distance
        return nearer

    def take_over(self) -> None:
        """Bumpless start: the first accelerations add to the velocities that the robot has."""
        if not (self._is_starting and self.estimator.fields):
            return
        self._is_starting, self.placement.has_driven = False, True
        pairs = list(zip(self.drive.twist, self.drive.integrated, strict=True))
        moving = {field: self.estimator.fields[field] for field, is_rate in pairs if is_rate}
        if any(abs(v) > _AT_REST * self._channels[f].top for f, v in moving.items()) or any(
            math.isinf(self._channels[field].top) for field in moving
        ):
            wanted = dict(zip(self.drive.twist, self.history.last[1], strict=True)) | moving
            rest = dict.fromkeys(wanted, 0.0)
            self.history.restart([*limited(wanted, rest, math.inf, self._channels).values()])
            self.estimator.rebase()

    def _last_command(
        self, time: float, settings: ControllerSettings
    ) -> tuple[dict[str, float], float]:
        """The last command, and the seconds over which a change from it may build up."""
        sent, values = self.history.last
        seconds = time - sent if time - sent <= _LONGEST_STEP else settings.period or _FIRST_STEP
        return dict(zip(self.drive.twist, values, strict=True)), seconds

    def brake(self, time: float, settings: ControllerSettings) -> dict[str, float] | None:
        """The next command on the way to rest, along the same arc; None once that is zero."""
        last, seconds = self._last_command(time, settings)
        speeds = {field: value for field, value in last.items() if field != "curvature"}
        if self.disobedience or not any(speeds.values()):
            return None
        needed = max(abs(v) / self._channels[field].acceleration for field, v in speeds.items())
        kept = max(1 - _BRAKING_FRACTION * seconds / needed, 0.0) if needed else 0.0
        wanted = last | {field: kept * value for field, value in speeds.items()}
        command = limited(wanted, last, seconds, self._channels)
        self.history.add(time, [*command.values()])
        return command

    def follow(
        self,
        time: float,
        inputs: Values,
        settings: ControllerSettings,
        allowed: Callable[[float, float, float], float] | None = None,
    ) -> tuple[dict[str, float], bool]:
        """The command, and whether a limit changed it. `allowed` scales a velocity down.

        An acceleration is integrated from the last command, so that wheel slip and a lagging
        velocity loop do not weaken it. What a limit cuts off is not kept, so nothing winds up.
        """
        (last, seconds), wanted = self._last_command(time, settings), {}
        for field, is_rate, value in zip(
            self.drive.twist, self.drive.integrated, inputs, strict=True
        ):
            if is_rate:
                measured, lead = (
                    self.estimator.fields.get(field, last[field]),
                    settings.max_velocity_lead,
                )
                value = min(max(last[field], measured - lead), measured + lead) + value * seconds
            wanted[field] = value
        self._is_driving, stall = True, self.check.stall if self.check else None
        if stall and (speed := length(planar(wanted))) > stall.allowed_speed:
            fraction = stall.allowed_speed / speed
            wanted |= {f: fraction * value for f, value in wanted.items() if f != "curvature"}
        if allowed:
            unseen = stall.blind_distance if stall else 0.0
            fraction = allowed(wanted["linear_x"], wanted.get("linear_y", 0.0), unseen)
            wanted |= {f: fraction * wanted[f] for f in ("linear_x", "linear_y") if f in wanted}
        command = limited(wanted, last, seconds, self._channels)
        self.history.add(time, [*command.values()])
        return command, any(abs(command[field] - wanted[field]) > 1e-9 for field in command)

    def stop(self, time: float) -> dict[str, float]:
        """Zero at once. A car keeps its steering."""
        self._is_driving = False
        pairs = zip(self.drive.twist, self.history.last[1], strict=True)
        command = {field: value if field == "curvature" else 0.0 for field, value in pairs}
        self.history.add(time, [*command.values()])
        return command
