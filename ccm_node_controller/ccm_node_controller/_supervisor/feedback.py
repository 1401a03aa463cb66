"""One step of geodesic feedback on a real robot, and whether the proof covers it."""

from collections.abc import Callable
from dataclasses import replace

from ccm_core import CcmError
from ccm_core.internal import CONSENSUS, Share, Values
from ccm_node_controller._controller import UnsolvedError, controller_for, neighbour_totals
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Neighbours, carry_along
from ccm_node_controller._tracking.plant_interface import PlantInterface
from ccm_node_controller._tracking.rest import Ends

Govern = Callable[[Values, Values, Values], Ends | None]
_PROVED = Cause.PROVED()


class Feedback:
    """Its attributes describe the latest step."""

    def __init__(self, share: Share, settings: ControllerSettings) -> None:
        self._share = share
        plain = replace(share, guidance=None)  # the governor makes the reference
        self.controller = controller_for(plain, settings.tolerance, settings.max_iterations)
        self._needed = [n for n in share.heard if n in share.gains or n in share.watched]
        """The neighbours that the gain or the proof counts on."""
        self.doubts: list[str] = []
        """Why the proof does not cover the step, besides what the controller reports."""
        self.missing: tuple[str, ...] = ()
        """The neighbours that the gain had to do without."""

    def step(
        self,
        state: Values,
        setpoint: Setpoint,
        plant: PlantInterface,
        times: tuple[float, float],
        neighbours: Neighbours,
        fresh: set[str],
        is_wheeled: bool,
        govern: Govern | None = None,
    ) -> Values | Reason:
        """The inputs, or why there are none. `times` are those of the measurement and of now.

        `govern` may replace the state, the reference and its input, once they are predicted.
        """
        share, self.doubts = self._share, []
        state, reference, feedforward = plant.predict(state, setpoint, *times, self.doubts)
        states, references, silent = {share.agent: state}, {share.agent: reference}, []
        for name in self._needed:
            said = neighbours[name].said
            if name in fresh and said.design_id == share.design_id:
                # A stopped robot may be far from its reference, and that geodesic takes long.
                is_parked = said.holding and is_wheeled
                states[name] = said.state
                references[name] = said.state if is_parked else said.reference
            elif name in share.gains:
                silent.append(name)
            if doubt := neighbours[name].doubt(name, share, name in fresh):
                self.doubts.append(doubt)
        if silent and share.role == CONSENSUS:
            self.doubts.append("it agrees with fewer neighbours than the proof has")
        for given in (states, references) if share.law.relative_region else ():
            carry_along(share, given, setpoint[0], reference)
        if govern:
            if (ends := govern(state, reference, feedforward)) is None:
                return Cause.NO_REST()
            states[share.agent], references[share.agent], feedforward = ends
        try:
            found = self.controller.step(
                states, references, feedforward if len(feedforward) else None
            )
        except CcmError as error:
            return Cause.NO_INPUT() if isinstance(error, UnsolvedError) else Cause.NO_GEODESIC()
        if share.law.cancels_neighbours:
            plant.set_coupling(neighbour_totals(self.controller))
        self.report = self.controller.report  # built anew at each reading, so read once
        self.missing = tuple(dict.fromkeys((*silent, *self.report.missing)))
        return found.tolist()  # type: ignore[no-any-return]

    def outcome(self, slow_period: float) -> tuple[Reason, bool]:
        """The step's finding, and whether it is proved. `slow_period` is 0 if it is in time."""
        report = self.report
        is_proved = report.proved and not self.doubts and not slow_period
        if is_proved and not self.missing:
            return _PROVED, True
        whose = f" of {', '.join(report.outside)}" if report.outside else ""
        shortfalls = (
            (not report.in_region, f"a state or geodesic{whose} is outside the proved region"),
            (not report.precise, "the design's tables lose their meaning in doubles here"),
            (not report.inputs_in_range, "an input leaves its proved range along the geodesic"),
            (report.saturated, "an input is saturated and clipped"),
            (not report.converged, "a geodesic or the integral stopped at max_iterations"),
            (
                slow_period,
                f"measurements {slow_period:.3g} s apart are too slow; "
                f"{self._share.law.max_period:g} s works",
            ),
        )
        cover = "the proof still covers it" if is_proved else "the proof does not cover it"
        text = "; ".join([*(text for applies, text in shortfalls if applies), *self.doubts, cover])
        if self.missing:
            return Cause.MISSING_NEIGHBOUR(", ".join(self.missing), text), is_proved
        return Cause.OUTSIDE_PROOF(text), False
