"""A robot's own measurements and references, and whether they are fit for feedback."""

import math
from collections.abc import Sequence

from ccm_core.internal import Law, Mode
from ccm_node_controller._estimation.stream import DROPPED, FRESH, Stream
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._tracking.neighbours import problem_of
from ccm_node_controller._tracking.reference_buffer import ReferenceBuffer, ReferenceSample

Values = Sequence[float]
NO_REFERENCE = "no reference yet"


class InputMonitor:
    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.measurements, self.references, self.buffer = Stream(), Stream(), ReferenceBuffer()
        self.state: Values = ()
        self.latency = 0.0
        """By which a measurement is older than its arrival shows."""

    @property
    def stamp(self) -> int:
        return max(self.measurements.stamp, 0)

    def time(self, seconds: float) -> float:
        """In lockstep the tick's stamp is the only clock."""
        return self.stamp * 1e-9 if self.settings.lockstep else seconds

    @property
    def measured_at(self) -> float:
        return self.time(self.measurements.sent)

    def lateness(self, timeout: float) -> float:
        return math.inf if self.settings.lockstep else timeout

    def hear_measurement(self, stamp: int, state: Values, now: float) -> int:
        timeout = self.lateness(self.settings.measurement_timeout)
        if (verdict := self.measurements.offer(stamp, now, timeout)) == FRESH:
            self.state = state
        return verdict

    def hear_reference(self, target: ReferenceSample, now: float) -> bool:
        """Returns whether it is believed."""
        timeout = self.lateness(self.settings.reference_timeout)
        if is_believed := self.references.offer(target.stamp, now, timeout) != DROPPED:
            self.buffer.add(target, self.measurements.stamp)
        return is_believed

    @property
    def _arrival_lead(self) -> float:
        return self.measurements.sent - self.latency - self.references.sent

    def target(self) -> ReferenceSample:
        """The reference for the latest measurement."""
        return self.buffer.at(self.stamp, self._arrival_lead, self.settings.reference_timeout)

    def lead(self) -> float:
        """Of the latest measurement over the latest reference."""
        return self.buffer.lead(self.stamp, self._arrival_lead, self.settings.reference_timeout)

    def has_reference_of_tick(self) -> bool:
        return self.references.stamp >= 0 and self.target().stamp == self.measurements.stamp

    def measurement_fault(self, law: Law, now: float) -> tuple[Mode, str] | None:
        if self.measurements.stamp < 0:
            return Mode.WAITING, "no measurement yet"
        if self.measurements.age(now) > self.lateness(self.settings.measurement_timeout):
            return Mode.SAFE, "the measurement is stale"
        if problem := problem_of(self.state, len(law.metric.states)):
            return Mode.SAFE, f"the measurement {problem}"
        return None

    def reference_fault(self, law: Law, now: float) -> tuple[Mode, str] | None:
        if self.references.stamp < 0:
            return Mode.WAITING, NO_REFERENCE
        if self.references.age(now) > self.lateness(self.settings.reference_timeout):
            return Mode.SAFE, "the reference is stale"
        _, reference, feedforward = self.target()
        if problem := problem_of(reference, len(law.metric.states)):
            return Mode.SAFE, f"the reference {problem}"
        if len(feedforward) and (problem := problem_of(feedforward, len(law.inputs))):
            return Mode.SAFE, f"the reference's input {problem}"
        return None
