"""The hierarchy of SOS programs for a network, from the cheapest to the most general."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from ccm_core import InputError
from ccm_model.internal import Network
from ccm_proof.internal import Chart, Lifter, NetworkLayout, Obligation, coupling_field, poly
from ccm_synthesis._content import layout_by_kind
from ccm_synthesis._errors import TooLargeError
from ccm_synthesis._layouts import by_place
from ccm_synthesis._sos.programs import levels
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._sos.programs.natural_units import NaturalUnits
from ccm_synthesis._sos.relaxation import monomials
from ccm_synthesis._sos.relaxation.sum_of_squares import SumOfSquares


def too_large(place: str, error: Exception) -> InputError:
    return InputError(
        f"{place}: the program is too large: {error}. "
        "Lower the degree of the dynamics or of W, or the number of states in nonlinear terms"
    )


class Hierarchy:
    """The levels for a network. Its `coarse` layout has a law for each kind; `fine` has more."""

    def __init__(
        self, network: Network, degree: int | None = None, latency_fraction: Fraction = Fraction(1)
    ) -> None:
        if any(agent_type.link_parameters for agent_type in network.types):
            raise InputError(f"{network.name}: sums of squares take no values on links")
        self.network, self.latency_fraction = network, latency_fraction
        self.degree = degree  # of W, if the user fixes it
        self.coarse = layout_by_kind(network)
        self.charts = {chart.kind: chart for chart in self.coarse.charts}
        self._approximates = self._input_varies = self.has_smooth_input = False
        self._nonlinear: dict[Chart, set[int]] = {chart: set() for chart in self.charts.values()}
        self._acting: dict[Chart, set[int]] = {}  # the inputs that move some state
        self._free: dict[Chart, set[int]] = {}  # the features on which W may depend
        self._unbounded: dict[Chart, set[int]] = {}
        if any(agent_type.errors for agent_type in network.types):
            self.coarse = by_place(self.coarse, 1)  # the best gains depend on how many it hears
        for chart in self.charts.values():
            self._inspect(chart)
        for listener, heard in self.coarse.links:
            charts = [self.coarse.charts[listener], self.coarse.charts[heard]]
            lifter = Lifter(charts, 1)
            field = coupling_field(charts[0].kind.type, 1)
            self._record_nonlinear(lifter, [lifter.jacobian(field, 0), lifter.jacobian(field, 1)])

    def _record_nonlinear(self, lifter: Lifter, matrices: list[poly.Matrix]) -> None:
        space = lifter.space
        groups, _ = monomials.degrees(space, monomials.significant(space, matrices))
        self._approximates |= lifter.approximates
        if not lifter.approximates:
            try:  # every level's inequality has the Jacobian's terms at least
                SumOfSquares(Obligation("", "", 0, space, matrices[0]), 0)
            except TooLargeError as error:
                raise too_large(space.charts[0].kind.type.place, error) from None
        for slot, chart in enumerate(space.charts):
            own = space.variables_of(slot)
            self._nonlinear[chart] |= {group - own.start for group in groups if group in own}

    def _inspect(self, chart: Chart) -> None:
        lifter, agent_type = Lifter([chart], 1), chart.kind.type
        space, inputs = lifter.space, lifter.columns(agent_type.input_columns, 0)
        self.has_smooth_input |= lifter.approximates
        self._record_nonlinear(lifter, [lifter.jacobian(agent_type.own_drift, 0), inputs])
        self._acting[chart] = {column for _, column in inputs}
        driven: set[int] = set()
        if monomials.significant(space, [inputs]) - {0}:
            self._input_varies = True
        else:
            matrix = np.zeros((chart.size, len(agent_type.inputs)))
            for position, entry in inputs.items():
                matrix[position] = float(entry.terms.get(0, 0))
            matrix /= np.maximum(np.abs(matrix).max(axis=1, initial=0, keepdims=True), 1e-300)
            projection = matrix @ np.linalg.pinv(matrix)
            driven = set(np.flatnonzero(np.diag(projection) > 1 - 1e-9).tolist())
        groups = (monomials.group_of(space, index) for index in range(len(chart.features)))
        # The Killing condition keeps W from varying along a constant input direction.
        self._free[chart] = {group for group in groups if chart.features[group].state not in driven}
        self._unbounded[chart] = space.unbounded

    @cached_property
    def fine(self) -> NetworkLayout:
        """A law for each place in a small fleet's graph; in a large one, by the nearest links."""
        if not any(agent_type.sums or agent_type.errors for agent_type in self.network.types):
            return self.coarse
        return by_place(self.coarse)

    @cached_property
    def natural_units(self) -> NaturalUnits:
        return NaturalUnits(self.coarse)

    @property
    def has_given_periods(self) -> bool:
        """Whether the model, and not the gains, sets every period."""
        return all(kind.timing and kind.timing.period for kind in self.network.kinds)

    def _variables(self, scope: str) -> dict[Chart, tuple[int, ...]]:
        chosen = {}
        for chart, free in self._free.items():
            groups = free if scope == "all" else free & self._nonlinear[chart]
            if scope == "all":  # an angle enters through its sine and cosine
                groups = groups - (chart.angles.keys() - self._nonlinear[chart])
            kept = groups if scope == "unbounded" else groups - self._unbounded[chart]
            chosen[chart] = tuple(sorted(kept))
        return chosen

    @property
    def metric_can_vary(self) -> bool:
        return any(any(self._variables(scope).values()) for scope in ("all", "unbounded"))

    def idle_inputs(self) -> list[str]:
        """A line for each input that moves no agent of its type."""
        acting = {(c.kind.type, k) for c in self.charts.values() for k in self._acting[c]}
        return [
            f"{agent_type.place}: the input {name} is in no equation"
            + ", with these parameters" * any(entry != 0 for entry in agent_type.input_columns[k])
            for agent_type in self.network.types
            for k, name in enumerate(agent_type.inputs)
            if (agent_type, k) not in acting
        ]

    def unbounded_nonlinear_states(self, chart: Chart) -> set[int]:
        return self._nonlinear[chart] & self._unbounded[chart]

    def _level(self, template: levels.LevelTemplate) -> HierarchyLevel:
        degree = template.degree if self.degree is None else self.degree
        variables = self._variables(template.variables)
        if degree == 0 or not any(variables.values()):
            degree, variables = 0, dict.fromkeys(variables, ())
        grows = any(self._unbounded[chart] & set(groups) for chart, groups in variables.items())
        return HierarchyLevel(
            layout=self.fine if template.by_position else self.coarse,
            degree=degree,
            metric_variables=variables,
            enclosure_degree=template.enclosure_degree * self._approximates,
            boost=template.boost,
            growth=grows * ((degree + 1) // 2),
            method=template.method,
            latency_fraction=self.latency_fraction,
        )

    def _distinct(
        self, templates: Iterable[levels.LevelTemplate], seen: list[HierarchyLevel]
    ) -> Iterator[HierarchyLevel]:
        """Without repeats: for some networks, two templates give the same program."""
        for level in map(self._level, templates):
            if level not in seen:
                seen.append(level)
                yield level

    def usual_levels(self) -> Iterator[HierarchyLevel]:
        """The programs that usually suffice."""
        templates = levels.USUAL + levels.USUAL_FOR_VARYING_INPUT * self._input_varies
        if any(kind.type.is_base for kind in self.network.kinds):  # its metric turns with it
            return self._distinct((template for template in templates if template.degree), [])
        return self._distinct(templates, [])

    def further_levels(self) -> Iterator[HierarchyLevel]:
        return self._distinct(levels.FURTHER, list(self.usual_levels()))
