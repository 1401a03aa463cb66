"""Between the feedback and the hardware: delay compensation, and the commands to a base."""

import math
from collections.abc import Callable, Mapping, Sequence

from ccm_core.internal import MANUAL, Motion, PolynomialTable, Share, Values
from ccm_node_controller._estimation.history import CommandHistory
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._tracking.base_driver import BaseDriver
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.ordinary_base import default_motion
from ccm_node_controller._tracking.predictor import Predictor

_DELAY_FACTOR = 2  # times the designed delay, past which a measured one makes steps unproved
_DELAY_SLACK = 0.1  # s that are allowed on top of that


class PlantInterface:
    """It predicts over the delay, for any robot, and has a `driver` for one with odometry."""

    def __init__(
        self, share: Share, settings: ControllerSettings, last: "PlantInterface | None"
    ) -> None:
        """`last` served the previous share, and the base is still following its commands."""
        law, drive = share.law, share.law.drive
        unknown = Motion(0.0, PolynomialTable(len(law.metric.states), 1 + len(law.inputs)))
        self._law = law
        self.motion = law.motion or (default_motion(law, drive) if drive else unknown)
        self._delay = settings.delay if settings.delay >= 0 else self.motion.delay
        self.driver = (
            BaseDriver(drive, self.motion, settings, share.role == MANUAL) if drive else None
        )
        if self.driver and last and last.driver and last.driver.drive == drive:
            self.driver.succeed(last.driver)
        self._history = (
            self.driver.history
            if self.driver
            else CommandHistory([0.0] * len(law.inputs), self._delay + settings.measurement_timeout)
        )
        predicts = self.driver or ((law.motion or law.equations) and self._delay)
        self._predictor = Predictor(law, self.motion, self._history) if predicts else None

    @property
    def delay(self) -> float:
        return self.driver.estimator.delay if self.driver else self._delay

    def forget_times(self) -> None:
        self._history.restart(self._history.last[1])
        if self.driver:
            self.driver.forget_times()
        self.set_coupling(((), ()))

    def set_coupling(self, totals: Sequence[Values]) -> None:
        """Predict with the neighbour sums held at these: at the references, and at the states.

        The commands already sent cancel those forces, so leaving them out would be a bias.
        """
        if self._predictor:
            self._predictor.totals = totals

    def predict(
        self,
        state: Values,
        target: Setpoint,
        measured: float,
        now: float,
        doubts: list[str],
    ) -> tuple[Values, Values, Values]:
        """The state, the reference and its input at the time when the next command takes effect.

        `target` is for the time `measured`. What the proof does not cover is added to `doubts`.
        """
        if self._predictor is None:
            return state, *target[:2]
        if self.driver is None:
            return self._predictor.ahead(state, *target, measured - self._delay, now)
        self.driver.take_over()
        ends = self._predictor.ahead(state, *target, measured - self.driver.horizon, now)
        ends = self.driver.once_caught_up(ends[0]), *ends[1:]
        if mismatch := self.driver.doubt(state, *target[:2]):
            doubts.append(mismatch)
        if self.driver.estimator.rejected_for:
            doubts.append("a pose was set aside")
        if self.driver.estimator.jumps.is_blending:
            doubts.append("a jump of the pose is being blended in")
        if not mismatch and self.delay > _DELAY_FACTOR * self.motion.delay + _DELAY_SLACK:
            doubts.append(
                f"the base answers {self.delay:.2g} s late, not {self.motion.delay:g} s as designed"
            )
        rate = self._law.speed_rate
        if rate and (nearer := self.driver.within_reach(*ends[:2], rate.slope)):
            doubts.append("far from the reference, and heading for a nearer point")
            return ends[0], nearer, ends[2]
        return ends

    def send(
        self,
        inputs: Values,
        now: float,
        settings: ControllerSettings,
        doubts: list[str],
        allowed: Callable[[float, float, float], float] | None = None,
    ) -> tuple[Values, Mapping[str, float]]:
        """The inputs as they go out, and the command's fields for a robot with odometry."""
        if self.driver is None:
            return inputs, self._record(inputs, now)
        command, is_limited = self.driver.follow(now, inputs, settings, allowed)
        if is_limited:
            doubts.append("the command is at a limit of speed or acceleration")
        triples = zip(inputs, command.values(), self.driver.drive.integrated, strict=True)
        return [value if is_rate else sent for value, sent, is_rate in triples], command

    def brake(
        self, now: float, settings: ControllerSettings
    ) -> tuple[Values, Mapping[str, float]] | None:
        """As `send`, on the way to rest; None once the command is zero."""
        assert self.driver is not None
        sent, before = self._history.last
        if (command := self.driver.brake(now, settings)) is None:
            return None
        triples = zip(command.values(), before, self.driver.drive.integrated, strict=True)
        seconds = max(now - sent, 1e-3)
        return [(new - old) / seconds if is_rate else new for new, old, is_rate in triples], command

    def send_safe(self, inputs: Values, now: float) -> Mapping[str, float]:
        return self.driver.stop(now) if self.driver else self._record(inputs, now)

    def _record(self, inputs: Values, now: float) -> Mapping[str, float]:
        if self._predictor:
            self._history.add(now, inputs)
        return {}

    def position_error(self, state: Values, reference: Values) -> float:
        if self.driver is None or not len(state) == len(reference) == len(
            self.driver.drive.odometry
        ):
            return math.nan
        triples = zip(self.driver.drive.odometry, state, reference, strict=True)
        return math.hypot(*(a - b for field, a, b in triples if field in ("x", "y", "z")))
