"""Placing a robot's odometry in the fleet's frame, and judging whether that still holds."""

import math
from collections.abc import Mapping, Sequence

from ccm_core.internal import TWIST_FIELDS, FrameTree, Mode, Transform
from ccm_node_controller._estimation.localisation.corrections import Corrections
from ccm_node_controller._estimation.localisation.fixes import Fix, Fixes, unrelated_words
from ccm_node_controller._estimation.localisation.track import OdometryHistory, Pose
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._tracking.base_driver import BaseDriver

Fields = Mapping[str, float]
_ALONE_AFTER_SECONDS = 1.0
"""Poses that come this long, and fast enough to steer by, do not wait for odometry."""
_STEP_SHARE = 0.4
"""Of the design's period: the least time between the poses that are steered by."""
_LEAST_SILENCE = 0.5
_NOT_YET = "no localisation yet"


class Locator:
    """With odometry, localisation moves that odometry's origin. With none, it is the odometry."""

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings, self.frames = settings, FrameTree()
        self.fixes = Fixes(self.frames, settings.frame)
        self.has_odometry = self.is_alone = False
        self._streak = self._steered = -math.inf
        self._transform: Transform | None = None
        self.forget()

    def forget(self) -> None:
        """The odometry has a new frame, so nothing that was matched to it still counts."""
        self.fixes.forget()
        self.corrections, self._track = Corrections(), OdometryHistory()
        self._origin: Pose | None = None
        """Where the latest localisation puts the odometry's frame."""
        self._anchor, self._travel = 0j, 0.0
        self._outdated: Transform | None = None
        self.heard = -math.inf
        self.fault: tuple[Mode, str] | None = Mode.WAITING, _NOT_YET

    def believe(self) -> None:
        """The next localised pose is taken as it comes."""
        self.corrections = Corrections()

    def jump_description(self, driver: BaseDriver) -> str:
        """Why the robot must hold, if it must. Odometry that has jumped is placed anew."""
        jumps = driver.estimator.jumps
        if self.is_alone:
            return "its pose jumped to zero" if jumps.is_reset else jumps.cause
        if not jumps.cause:
            return self.corrections.cause
        driver.believe_pose()
        self.forget()
        self._outdated = self._transform if jumps.is_reset else None
        return f"{jumps.cause}; check its localisation before a resume"

    def _lack(self, problem: str) -> tuple[Mode, str]:
        mode, words = (
            (Mode.WAITING, _NOT_YET)
            if self.heard == -math.inf
            else (Mode.SAFE, "the localisation is stale")
        )
        return mode, ": ".join(filter(None, (words, problem)))

    def hear(self, fix: Fix, now: float, speed: float, period: float) -> Fields | None:
        """Returns odometry to steer by, if the robot has none of its own and a step is due."""
        if self.fixes.stream.silence(now) > self.settings.measurement_timeout:
            self._streak = now
        is_news = self.fixes.hear(fix, now, speed)
        if self.has_odometry:
            return None
        oldest = now - self.settings.localisation_timeout
        fields = self.fixes.in_fleet_frame(fix, oldest) if is_news else None
        if fields is None:  # a stray one is passed over
            if self.fixes.problem and now - self.heard > self.settings.measurement_timeout:
                self.fault = self._lack(self.fixes.problem)
            return None
        self.is_alone |= now - self._streak >= _ALONE_AFTER_SECONDS
        self.heard, self.fault = now, None
        if not self.is_alone or now - self._steered < _STEP_SHARE * period:
            return None
        self._steered = now
        return dict.fromkeys(TWIST_FIELDS, 0.0) | fields

    def begin_odometry(self) -> bool:
        """At each odometry message. Returns whether it takes over from poses alone."""
        if not self.has_odometry:
            self.heard, self.fault = -math.inf, (Mode.WAITING, _NOT_YET)
        was_alone, self.is_alone, self.has_odometry = self.is_alone, False, True
        return was_alone

    def origin(
        self, driver: BaseDriver, time: float, stamp: int, odometry: Fields, frame: str, now: float
    ) -> Sequence[float]:
        """x, y and yaw of the odometry's frame, once the driver's estimator has this message."""
        if self.is_alone:
            return 0.0, 0.0, 0.0
        estimator, pose = driver.estimator, Pose.of(odometry)
        if not (estimator.doubted_for or estimator.jumps.cause):
            self._track.add(time, pose)
            before = self.heard
            problem = (
                self._by_transform(pose, frame)
                if self.settings.uses_tf
                else self._by_pose(time, stamp, now)
            )
            if self.heard != before:
                self._anchor, self._travel = pose.place, 0.0
            self.fault = self._lack(problem) if self._is_lacking(pose.place, now) else None
            if self._origin:
                if not driver.has_driven:
                    self.believe()
                wanted, own = self._origin @ pose, Pose.of(estimator.fields)
                self.corrections.follow(
                    time, wanted, own, estimator.jumps.tops, self.settings.max_jump
                )
        place, yaw = self.corrections.origin or self._origin or Pose()
        return place.real, place.imag, yaw

    def _by_transform(self, pose: Pose, frame: str) -> str:
        """The localiser has matched it to the odometry itself, so the latest is the best."""
        if (relation := self.frames.relation(frame, self.settings.frame)) is None:
            self._origin = None
            return unrelated_words("the odometry", frame, self.settings.frame)
        if relation.transform == self._outdated:
            return "the transform has not changed since the odometry was reset"
        self._transform, self._outdated = relation.transform, None
        own = Transform.planar(pose.place.real, pose.place.imag, pose.yaw)
        self._origin = Pose.of((relation.transform @ own).fields()).origin_for(pose)
        self.heard = relation.heard
        return ""

    def _by_pose(self, time: float, stamp: int, now: float) -> str:
        if found := self.fixes.take(time, stamp, now, now - self.settings.localisation_timeout):
            self._origin = Pose.of(found[1]).origin_for(self._track.at(found[0]))
        self.heard = self.fixes.heard
        return self.fixes.problem

    def _is_lacking(self, place: complex, now: float) -> bool:
        silence, distance = now - self.heard, self.settings.localisation_distance
        # In long strides: to and fro on one spot wakes no localiser, and must not count.
        if (stride := abs(place - self._anchor)) >= distance / 2:
            self._anchor, self._travel, stride = place, self._travel + stride, 0.0
        is_far = self._travel + stride > distance and silence > _LEAST_SILENCE
        is_old = self.fixes.is_steady and silence > self.settings.localisation_timeout
        return self._origin is None or is_far or is_old
