"""The feedback law of one robot."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ccm_core import Design, InputError, RunError
from ccm_core.internal import CONSENSUS, Array, PathLike, Share, content_of
from ccm_node_controller._kernel.group import FeedbackGroup
from ccm_node_controller._kernel.layout import (
    ENERGY,
    ERROR,
    FAILED,
    FLAGS,
    ITERATIONS,
    LEVEL,
    LOST_IN_ROUNDING,
    OUT_OF_RANGE,
    OUT_OF_REGION,
    OUTSIDE,
    SATURATED,
    STATUS,
    UNCONVERGED,
    UNSOLVED,
)
from ccm_node_controller._kernel.quadrature import MODES
from ccm_node_controller._settings import MAX_ITERATIONS, TOLERANCE


@dataclass(frozen=True)
class StepReport:
    """How the last step went."""

    energy: float
    """The Riemannian energy of the robot's own geodesic."""
    error: float
    """The estimated relative error of that energy, measured on a finer grid than the solver's."""
    degree: int
    """The degree of the polynomial that represents that geodesic."""
    iterations: int
    converged: bool
    """False if a geodesic or the integral reached `max_iterations`; its best result was used."""
    in_region: bool
    """Whether the whole of its geodesic lies in the proved region, and `outside` is empty."""
    saturated: bool
    """Whether an input was clipped to its limits."""
    missing: tuple[str, ...]
    """Neighbours that the input needs, but which were left out or failed."""
    proved: bool
    """Whether the proof covers the step, given that neighbours of which nothing is known are
    inside their regions and run their feedback."""
    outside: tuple[str, ...] = ()
    """Neighbours whose geodesics leave their regions or the robot's relative region, or did when
    they were last given."""
    precise: bool = True
    """False if W or the gains lose their meaning when rounded to doubles, here or anywhere."""
    inputs_in_range: bool = True
    """False if the input, as it builds up from u* along the geodesic, leaves the range that the
    proof assumes."""


class UnsolvedError(RunError):
    """No input u gives the state rates that the feedback asks for."""


def _size(values: ArrayLike) -> int:
    """The same as `np.size`, whose overhead would be a twentieth of a control step."""
    return values.size if isinstance(values, np.ndarray) else np.size(values)


class Controller:
    """Geodesic feedback for one robot of a design. Each step starts from the last geodesics.

    Args:
        design: A design from `ccm_synthesis.synthesize` or `Design.load`.
        agent: The robot's name.
        tolerance: The relative error allowed in each geodesic's energy, and in the integral.
        max_iterations: The most Newton steps spent on one geodesic in one step. The integral may
            have 32 panels for each, which is about 27 turns of an angle.
    """

    def __init__(
        self,
        design: Design,
        agent: str,
        *,
        tolerance: float = TOLERANCE,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        self._set_up(content_of(design).share(agent), tolerance, max_iterations)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        agent: str,
        *,
        tolerance: float = TOLERANCE,
        max_iterations: int = MAX_ITERATIONS,
    ) -> "Controller":
        """The controller of `agent` in a design file."""
        return cls(Design.load(path), agent, tolerance=tolerance, max_iterations=max_iterations)

    def _set_up(self, share: Share, tolerance: float, max_iterations: int) -> None:
        self._share, self._agent = share, share.agent
        self._group = group = FeedbackGroup([share], tolerance, max_iterations)
        self._buffers = [
            (name, group.states[part], group.references[part], part.stop - part.start)
            for name, part in group.state_slices.items()
        ]
        self._offsets = dict(zip(group.metrics, group.offsets.tolist(), strict=True))
        self._breaches = group.breaches[share.agent]
        self._agrees = share.role == CONSENSUS
        self._needed = {
            name
            for name, (_, link) in share.gains.items()
            if not link.is_empty()
            or self._agrees
            or (share.law.cancels_neighbours and name in group.metrics)
        }
        self._input_count = len(share.law.inputs)
        self._reverse: Controller | None = None
        self._is_reversing = False
        if share.law.reverse:
            alone = replace(share, law=share.law.reverse, neighbours={}, unheard={})
            self._reverse = controller_for(alone, tolerance, max_iterations)

    @property
    def neighbours(self) -> tuple[str, ...]:
        """The robots whose states it may need: those that it hears, and the rest of its group.

        There are none under decentralized gains.
        """
        return tuple(self._share.gains)

    def step(
        self,
        states: Mapping[str, ArrayLike],
        references: Mapping[str, ArrayLike],
        feedforward: ArrayLike | None = None,
    ) -> Array:
        """The input u = u* + the feedback integral, clipped to the input limits.

        `states` and `references` map agent names to arrays; entries for robots that are neither
        among `neighbours` nor its neighbours in the model are ignored. For a neighbour that is left
        out, the gain falls back on its bound over the region, and a change of inputs takes its
        force to be that along the references. One that the input does not need is only checked
        against its regions.
        `feedforward` is u*, zero by default. A state that odometry gives as yaw or roll is
        taken at the turn nearest its reference, and the step in which its error passes half a turn
        is unproved. If the dynamics are not periodic in it, it is followed on from the last step.
        A wheeled base has a second law, which applies while its reference reverses.
        Under `consensus`, `references` is ignored, and a neighbour that is left out adds nothing.

        Raises:
            InputError: An array has the wrong size, or the robot's own is missing or not finite.
            RunError: No geodesic was found, as W is not positive definite along the way, or a
                change of inputs cannot be undone.
        """
        group = self._group
        try:
            if self._agrees:
                references = self._agreed(states)
            for name, state, reference, size in self._buffers:
                if name not in states or name not in references:
                    state[0] = math.nan
                    if name in states:
                        self._check_regions(name, states)
                    continue
                place, target = states[name], references[name]
                try:
                    if not len(place) == size == len(target):  # type: ignore[arg-type]
                        raise ValueError
                    state[...], reference[...] = place, target  # twice as fast as a slice
                except (TypeError, ValueError):
                    if name == self._agent or name in self._needed:
                        raise
                    state[...] = math.inf  # the input is the same, but nothing is proved
            if feedforward is not None and _size(feedforward) != self._input_count:
                raise ValueError
            group.feedforward[...] = 0.0 if feedforward is None else feedforward
        except (TypeError, ValueError):
            raise self._bad_input(states, references, feedforward) or InputError(
                "expected arrays of numbers"
            ) from None
        if self._reverse:
            self._is_reversing = self._share.law.reverses(self._buffers[0][2])
            if self._is_reversing:
                return self._reverse.step(states, references, feedforward)
        if group.step():
            raise self._bad_input(states, references, feedforward) or self._failure()
        return group.inputs.copy()

    def _agreed(self, states: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        size, names = len(self._share.law.metric.states), (self._agent, *self._needed)
        given = {n: np.asarray(states[n], dtype=float).reshape(size) for n in names if n in states}
        heard = {name: own.tolist() for name, own in given.items() if np.isfinite(own).all()}
        if self._agent not in heard:
            return dict(given)
        return given | {self._agent: self._share.agreed(heard[self._agent], heard)}

    def _failure(self) -> RunError:
        _, state, reference, _ = self._buffers[0]
        if int(self._group.values[self._offsets[self._agent] + FLAGS]) & UNSOLVED:
            return UnsolvedError(
                f"{self._agent} has no input at {state.tolist()} for the reference "
                f"{reference.tolist()}: its equations are undefined or singular there"
            )
        return RunError(
            f"{self._agent} has no geodesic from {reference.tolist()} to {state.tolist()}: "
            "it is too far outside the proved region"
        )

    def _check_regions(self, name: str, states: Mapping[str, ArrayLike]) -> None:
        """Check the regions of a neighbour that has a state but no reference, so no geodesic."""
        with suppress(TypeError, ValueError, IndexError):
            if self._share.is_outside(name, states[name]):
                self._group.values[self._offsets[name] + OUTSIDE] = 1
            if name != self._agent and self._share.is_astray(
                name, states[name], self._buffers[0][1]
            ):
                self._group.values[self._breaches[name]] = 1

    def _bad_input(
        self,
        states: Mapping[str, ArrayLike],
        references: Mapping[str, ArrayLike],
        feedforward: ArrayLike | None,
    ) -> InputError | None:
        arrays = []
        if feedforward is not None:
            arrays.append(("the feedforward", feedforward, self._share.law.inputs, True))
        for label, given in (("state", states), ("reference", references)):
            if not isinstance(given, Mapping) or self._agent not in given:
                return InputError(
                    f"the {label} of {self._agent} is missing; give a map from names to arrays"
                )
            metrics = self._group.metrics.items()
            arrays += [
                (f"the {label} of {n}", given[n], m.states, n == self._agent)
                for n, m in metrics
                if n in given and (n == self._agent or n in self._needed)
            ]
        for label, array, names, must_be_finite in arrays:
            try:
                values = np.atleast_1d(np.asarray(array, dtype=float))
            except (TypeError, ValueError):
                return InputError(f"{label} is not an array of numbers")
            if values.shape != (len(names),):
                return InputError(
                    f"{label} has shape {values.shape}; expected {len(names)} values: "
                    f"{', '.join(names)}"
                )
            if must_be_finite and not np.isfinite(values).all():
                return InputError(f"{label} is not finite: {values.tolist()}")
        return None

    @property
    def report(self) -> StepReport:
        """The details of the last step."""
        if self._reverse and self._is_reversing:
            return self._reverse.report
        values = self._group.values
        records = {
            name: values[start : start + FLAGS + 1].tolist()
            for name, start in self._offsets.items()
        }
        own = records.pop(self._agent)
        missing = tuple(n for n, s in records.items() if s[STATUS] >= FAILED and n in self._needed)
        outside = tuple(
            name
            for name, record in records.items()
            if record[OUTSIDE]
            or record[STATUS] == FAILED
            or (name in self._breaches and values[self._breaches[name]])
        )
        flags = int(own[FLAGS]) | UNCONVERGED * (own[STATUS] >= FAILED)
        degree = int(MODES[int(own[LEVEL])]) + 1
        return StepReport(
            own[ENERGY],
            own[ERROR],
            degree,
            int(own[ITERATIONS]),
            not flags & UNCONVERGED,
            not flags & OUT_OF_REGION,
            bool(flags & SATURATED),
            missing,
            not (flags or (self._agrees and missing)),
            outside,
            not flags & LOST_IN_ROUNDING,
            not flags & OUT_OF_RANGE,
        )

    def geodesic(self, points: int = 21) -> Array:
        """The last geodesic from the robot's reference to its state: (points, states)."""
        if self._reverse and self._is_reversing:
            return self._reverse.geodesic(points)
        return self._group.path(self._agent, points)

    def reset(self) -> None:
        """Forget the last geodesics and who was outside, so that the next step starts cold."""
        self._group.forget()
        if self._reverse:
            self._reverse.reset()


def neighbour_totals(controller: Controller) -> list[list[float]]:
    """The neighbour sums that the last step cancelled: at the references, and at the states."""
    return controller._group.totals[controller._agent].tolist()  # type: ignore[no-any-return]


def controller_for(
    share: Share, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Controller:
    controller = Controller.__new__(Controller)
    controller._set_up(share, tolerance, max_iterations)
    return controller
