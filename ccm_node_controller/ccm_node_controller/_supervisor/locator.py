"""Placing a robot's odometry in the fleet's frame, and judging whether that place is still good."""

import math
from collections.abc import Mapping, Sequence

from ccm_core.internal import TWIST_FIELDS, FrameTree, Transform
from ccm_node_controller._estimation.localisation.corrections import FrameCorrector
from ccm_node_controller._estimation.localisation.fixes import (
    MAX_TILT,
    Fix,
    FixQueue,
    unrelated_words,
)
from ccm_node_controller._estimation.localisation.odometry_history import OdometryHistory, Pose
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._tracking.base_driver import BaseDriver

Fields = Mapping[str, float]
_ALONE_AFTER_SECONDS = 1.0  # poses that come steadily for this long do not wait for odometry
_STEP_FRACTION = 0.4  # of the design's period: the least time between poses that trigger a step
_MIN_SILENCE = 0.5  # s with no localisation before the distance driven can make it stale


class Locator:
    """With odometry, localisation moves that odometry's origin. With none, it is the odometry."""

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings, self.frames = settings, FrameTree()
        self.fixes = FixQueue(self.frames, settings.frame)
        self.has_odometry = self.is_alone = False
        self._streak = self._steered = -math.inf
        self._transform: Transform | None = None
        self.forget()

    def forget(self) -> None:
        """The odometry has a new frame, so nothing that was matched to it still counts."""
        self.fixes.forget()
        self.corrections, self._track = FrameCorrector(), OdometryHistory()
        self._origin: Pose | None = None
        """Where the latest localisation puts the odometry's frame."""
        self._anchor, self._travel = 0j, 0.0
        self._outdated: Transform | None = None
        self.heard = -math.inf
        self.fault: Reason | None = self._lack("")

    def believe(self) -> None:
        """The next localised pose is taken as it comes."""
        self.corrections = FrameCorrector()

    def jump_description(self, driver: BaseDriver) -> str:
        """Why a protective stop is needed, if it is. Odometry that has jumped is placed anew."""
        jumps = driver.estimator.jumps
        if self.is_alone:
            return "its pose jumped to zero" if jumps.is_reset else jumps.cause
        if not jumps.cause:
            return self.corrections.cause
        driver.believe_pose()
        self.forget()
        self._outdated = self._transform if jumps.is_reset else None
        return f"{jumps.cause}; check its localisation before a resume"

    def _lack(self, problem: str) -> Reason:
        cause = Cause.NO_LOCALISATION if self.heard == -math.inf else Cause.STALE_LOCALISATION
        return cause(f": {problem}" if problem else "")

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
        if not self.is_alone or now - self._steered < _STEP_FRACTION * period:
            return None
        self._steered = now
        return dict.fromkeys(TWIST_FIELDS, 0.0) | fields

    def begin_odometry(self) -> bool:
        """At each odometry message. Returns whether it takes over from poses alone."""
        if not self.has_odometry:
            self.heard, self.fault = -math.inf, Cause.NO_LOCALISATION("")
        was_alone, self.is_alone, self.has_odometry = self.is_alone, False, True
        return was_alone

    def origin(
        self, driver: BaseDriver, time: float, stamp: int, odometry: Fields, frame: str, now: float
    ) -> Sequence[float]:
        """x, y and yaw of the odometry's frame, once the driver's estimator has this message."""
        if self.is_alone:
            return 0.0, 0.0, 0.0
        estimator, pose = driver.estimator, Pose.of(odometry)
        if not (estimator.rejected_for or estimator.jumps.cause):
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
                if driver.check:
                    driver.check.compare_localisation(self._origin, pose)
                if not driver.placement.has_driven:
                    self.believe()
                wanted, own = self._origin @ pose, Pose.of(estimator.fields)
                self.corrections.follow(
                    time, wanted, own, estimator.jumps.tops, self.settings.max_jump
                )
        place, yaw = self.corrections.origin or self._origin or Pose()
        return place.real, place.imag, yaw

    def _by_transform(self, pose: Pose, frame: str) -> str:
        """Place the odometry by the latest tf transform. Returns what is wrong, if anything."""
        if (relation := self.frames.relation(frame, self.settings.frame)) is None:
            self._origin = None
            return unrelated_words("the odometry", frame, self.settings.frame)
        if relation.transform.tilt > MAX_TILT:
            self._origin = None
            return (
                "the transform to the odometry has the robot on its side; z must point up in both"
            )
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
        # Only long strides count, since a localiser is silent while the robot jiggles on one spot.
        if (stride := abs(place - self._anchor)) >= distance / 2:
            self._anchor, self._travel, stride = place, self._travel + stride, 0.0
        is_far = self._travel + stride > distance and silence > _MIN_SILENCE
        is_old = self.fixes.is_steady and silence > self.settings.localisation_timeout
        return self._origin is None or is_far or is_old
