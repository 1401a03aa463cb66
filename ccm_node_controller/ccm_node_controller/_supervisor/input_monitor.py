"""A robot's own measurements and references, and whether they are fit for feedback."""

import math

from ccm_core.internal import Law, Values
from ccm_node_controller._estimation.stamp_filter import DROPPED, FRESH, StampFilter
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import problem_of
from ccm_node_controller._tracking.reference_buffer import ReferenceBuffer, ReferenceSample

_OUT_OF_TOUCH_FRACTION = 0.4  # of reference_timeout, so neighbours brake before this robot stops


class InputMonitor:
    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.measurements, self.references, self.buffer = (
            StampFilter(),
            StampFilter(),
            ReferenceBuffer(),
        )
        self.state: Values = ()
        self.latency = 0.0
        """The seconds that the latest measurement took to arrive, where that is known."""

    @property
    def stamp(self) -> int:
        return max(self.measurements.stamp, 0)

    def time(self, seconds: float) -> float:
        """In lockstep the tick's stamp is the only clock."""
        return self.stamp * 1e-9 if self.settings.lockstep else seconds

    @property
    def measured_at(self) -> float:
        return self.time(self.measurements.sent)

    def timeout(self, seconds: float) -> float:
        """In lockstep nothing times out."""
        return math.inf if self.settings.lockstep else seconds

    def hear_measurement(self, stamp: int, state: Values, now: float) -> int:
        timeout = self.timeout(self.settings.measurement_timeout)
        if (verdict := self.measurements.offer(stamp, now, timeout)) == FRESH:
            self.state = state
        return verdict

    def hear_reference(self, target: ReferenceSample, now: float) -> bool:
        """Returns whether it is accepted."""
        timeout = self.timeout(self.settings.reference_timeout)
        if is_accepted := self.references.offer(target.stamp, now, timeout) != DROPPED:
            self.buffer.add(target, self.measurements.stamp)
        return is_accepted

    @property
    def _arrival_lead(self) -> float:
        return self.measurements.sent - self.latency - self.references.sent

    def target(self) -> ReferenceSample:
        """The reference for the latest measurement."""
        return self.buffer.at(self.stamp, self._arrival_lead, self.settings.reference_timeout)

    def setpoint(self) -> Setpoint:
        _, reference, feedforward = self.target()
        return reference, feedforward, self.buffer.trend() if len(feedforward) else ()

    def is_out_of_touch(self, now: float) -> bool:
        """Whether references have stopped coming, though the last may not be stale yet."""
        patience = self.timeout(_OUT_OF_TOUCH_FRACTION * self.settings.reference_timeout)
        return self.references.stamp >= 0 and self.references.silence(now) > patience

    def lead(self) -> float:
        """The seconds by which the latest measurement is newer than the latest reference."""
        return self.buffer.lead(self.stamp, self._arrival_lead, self.settings.reference_timeout)

    def has_reference_of_tick(self) -> bool:
        return self.references.stamp >= 0 and self.target().stamp == self.measurements.stamp

    def measurement_fault(self, law: Law, now: float) -> Reason | None:
        if self.measurements.stamp < 0:
            return Cause.NO_MEASUREMENT()
        if self.measurements.age(now) > self.timeout(self.settings.measurement_timeout):
            return Cause.STALE_MEASUREMENT()
        if problem := problem_of(self.state, len(law.metric.states)):
            return Cause.BAD_MEASUREMENT(problem)
        return None

    def reference_fault(self, law: Law, now: float) -> Reason | None:
        if self.references.stamp < 0:
            return Cause.NO_REFERENCE()
        if self.references.age(now) > self.timeout(self.settings.reference_timeout):
            return Cause.STALE_REFERENCE()
        _, reference, feedforward = self.target()
        if problem := problem_of(reference, len(law.metric.states)):
            return Cause.BAD_REFERENCE(problem)
        if len(feedforward) and (problem := problem_of(feedforward, len(law.inputs))):
            return Cause.BAD_FEEDFORWARD(problem)
        return None
