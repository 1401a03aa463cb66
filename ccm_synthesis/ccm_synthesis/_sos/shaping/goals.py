"""Solving again for metrics and gains that respect input limits and reject disturbances.

Here the energy is scaled so that 1 bounds it: under the disturbances, and wherever no input may
saturate and no geodesic leave the region. The objective is then one of: small tubes; a small gain
from the disturbances to the named errors; or a large ball of initial errors.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Literal

from ccm_core import NoCertificateError
from ccm_model.internal import Network
from ccm_proof.internal import (
    BlockSum,
    BoundObligations,
    Chart,
    Contraction,
    InequalityVariant,
    Lifter,
    Obligation,
    PlacedTables,
    Poly,
    Scaling,
    check,
    half_width,
    moved,
    named_errors,
    poly,
    rational,
    sos_proof,
)
from ccm_synthesis._errors import AttemptError
from ccm_synthesis._margins import room_around_reference
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.line_search import best_point
from ccm_synthesis._solvers.program import ExactSolution
from ccm_synthesis._sos.attempt import MARGIN, ProvedDesign, condition, with_enough_margin
from ccm_synthesis._sos.problem import SosProblem
from ccm_synthesis._sos.programs import bandwidth
from ccm_synthesis._sos.programs.ansatz import Ansatz, evaluated_scalar
from ccm_synthesis._sos.programs.assembly import assemble
from ccm_synthesis._sos.programs.latency import held_rate_obligations
from ccm_synthesis._sos.programs.sizes import magnitude, power_of_two
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._sos.shaping.analysis import analyse, side_condition
from ccm_synthesis._sos.shaping.starts import InitialErrors, initial_errors, usual_errors
from ccm_synthesis._timing.estimates import TimingEstimates, periods_of, with_periods

_TUBE_BANDWIDTH = 40  # rad/s, which a loop at 100 Hz can run
_BALL_BANDWIDTH = 48  # in multiples of the rate
_MIN_CONDITION_CAP = 3000  # the condition number of W may always grow to this
_TUBE_FRACTION = 0.9  # of the unit energy, which the disturbances or the initial errors may use
_GAIN_PRICE = 1e-4  # the weight of the gains and of other bounds, against the objective
_MAX_INITIAL_ERRORS = 32  # distinct ones that a program is asked to cover, at one constraint each
_WORDS = {"tube": "small tubes", "errors": "small errors", "ball": "a large set of initial states"}


@dataclass(frozen=True)
class _ShapingGoal:
    """What one program minimises, and under which constraints."""

    objective: str
    """`tube`, `errors` or `ball`."""
    tube_states: frozenset[str]
    confined: bool
    """Whether the energy bound must keep inputs within their limits and states in the region."""
    disturbed: bool
    min_bandwidth: float
    """The feedback's poles may reach this, or those of the first design if they are faster."""
    starts: InitialErrors = field(default_factory=Counter)
    """The initial errors that must be within the energy bound."""


class _ErrorGain(Contraction):
    """T + W C^T C W / "error gain" <= 0, where C is the Jacobian of the named errors."""

    def _further_rows(self, terms: PlacedTables, total: BlockSum, slots: tuple[int, ...]) -> None:
        """By a Schur complement, with a row for each error."""
        for error in named_errors(terms.type(slots[0]), len(slots) > 1).values():
            unit = rational(self._scaling.error_unit)
            row = total.new_row(unit)
            gain = self._values.scalar("error gain")
            total.add_symmetric({(0, 0): gain}, row, -self._sign * unit**2)
            for slot in slots:
                slope = terms.lifter.jacobian(moved(error, slots), slot)
                block = poly.product(slope, terms.w[slot])
                total.add_with_transpose(block, row, terms.rows[slot], self._sign)


class _ShapedAnsatz(Ansatz):
    """A design's level with new unknowns, and the cost and constraints of a goal."""

    def __init__(
        self, base: ProvedDesign, scaling: Scaling, goal: _ShapingGoal, tube_rate: Fraction
    ) -> None:
        super().__init__(scaling, base.level, base.content.gain, _GAIN_PRICE)
        self._base, self._goal, self._tube_rate = base, goal, tube_rate
        self.lower = self.new_scalar(0, -1.0 if goal.objective == "ball" else -_GAIN_PRICE, cap=1e6)
        self._cost_terms: list[Poly] = []
        self._bandwidth = max(goal.min_bandwidth, bandwidth.allowed_by(base.content.max_period))

    def _scalar(self, name: str) -> Poly:
        kind, *rest = name.split()
        if kind == "lower":
            return self.lower
        if kind == "upper":
            cap = max(_MIN_CONDITION_CAP, 4 * condition(self._base.content))
            return self.lower.scaled(rational(cap))
        if kind == "rejection":
            count = sum(len(a.kind.disturbance_bounds) for a in self.layout.network.agents.values())
            return Poly.constant(count / (2 * float(self._tube_rate) * _TUBE_FRACTION))
        if name == "error gain":
            gain = self.new_scalar(0, 1.0).scaled(rational(self.scaling.time_unit))
            self._cost_terms.append(gain)
            return self._cost_terms[-1]
        law, price = int(rest[0].split(",")[0]), 0.0
        states = self.layout.charts[law].kind.type.states
        if kind == "reach" and states[int(rest[1])] in self._goal.tube_states:
            price = float(self.scaling.units[law][int(rest[1])] / self.scaling.error_unit) ** 2
        scalar = self.new_scalar(law, price or _GAIN_PRICE)
        self._cost_terms += [scalar.scaled(rational(price))] * bool(price)
        return scalar

    def objective(self, found: ExactSolution) -> float:
        """The objective's value, which a common factor of the units does not change."""
        unit = float(self.scaling.error_unit) ** 2
        if self._goal.objective == "ball":
            return 1 / (unit * max(float(evaluated_scalar(self.lower, found.unknowns)), 1e-30))
        value = unit * float(evaluated_scalar(Poly.total(self._cost_terms), found.unknowns))
        return value * float(self._tube_rate) if self._goal.objective == "errors" else value

    def obligations(self) -> Iterator[Obligation]:
        layout, scaling, goal = self.layout, self.scaling, self._goal
        bounds = BoundObligations(layout, scaling, self)
        yield from held_rate_obligations(self, self._base.content.rate)
        yield from bounds.reach()
        yield from bandwidth.obligations(self, lambda _: self._bandwidth)
        yield side_condition(self, 0, "lower", {(0, 0): self.lower})
        if goal.disturbed:
            rate = self._tube_rate
            yield from sos_proof.tube_obligations(layout, scaling, self, rate, separate=False)
        if goal.objective == "errors":
            variant = InequalityVariant("errors", Fraction(0), disturbed=True)
            yield from _ErrorGain(layout, scaling, self, variant).obligations()
        if goal.confined:
            yield from bounds.efforts()
            yield from self._within_room()
        if goal.starts:
            yield from self._covering_start()

    def _covering_start(self) -> Iterator[Obligation]:
        """An initial error e has at most the energy q if [[q, e^T], [e, W]] >= 0 on the region."""
        left = Poly.constant(_TUBE_FRACTION)
        for (law, error), count in self._goal.starts.items():
            placed = PlacedTables(self.layout, self.scaling, self, [law])
            energy = self.new_scalar(law)
            total = BlockSum(placed.space, placed.units)
            row, one = total.new_row(rational(1)), rational(1)
            total.add_symmetric(placed.w[0], 0, one)
            vector = {(0, k): Poly.constant(e) for k, e in enumerate(error)}
            total.add_with_transpose(vector, row, 0, one)
            total.add_symmetric({(0, 0): energy}, row, one)
            left = left - energy.scaled(count)
            key = f"side start {law} {error}"
            yield Obligation(key, "the start", law, placed.space, total.matrix())
        yield side_condition(self, 0, "start", {(0, 0): left})

    def _within_room(self) -> Iterator[Obligation]:
        """At unit energy, each state and input stays within its margin around the reference."""
        law_of, least = self.layout.law_of, dict[tuple[int, tuple[str, ...]], float]()
        for name, agent in self.layout.network.agents.items():
            law = law_of[name]
            state_room, input_room = room_around_reference(agent, self.layout.network)
            fractions: list[tuple[tuple[str, ...], float]] = [
                ((f"reach {law} {k}",), room / self.scaling.units[law][k])
                for k, room in enumerate(state_room)
            ]
            for k, limits in enumerate(agent.kind.input_limits):
                heard = sorted(f"effort {law},{law_of[other]} {k}" for other in agent.neighbours)
                if limits:
                    part = input_room[k] / half_width(limits)
                    fractions.append(((f"effort {law} {k}", *heard), part))
            for names, fraction in fractions:
                if 0 < fraction < math.inf:
                    least[law, names] = min(fraction**2, least.get((law, names), math.inf))
        for (law, names), most in least.items():
            used = Poly.total(self.scalars[name] for name in names if name in self.scalars)
            slack = Poly.constant(1) - used.scaled(rational(1 / most))
            yield side_condition(self, law, " + ".join(Counter(names)), {(0, 0): slack})


def _rescaled(scaling: Scaling, factor: float) -> Scaling:
    scale = power_of_two(factor)
    states, inputs = (
        [[unit * scale for unit in units] for units in table]
        for table in (scaling.units, scaling.input_units)
    )
    return replace(scaling, units=states, input_units=inputs)


def _first_scaling(base: ProvedDesign, goal: _ShapingGoal) -> Scaling:
    """Units in which W should come out near 1: a state's room, or its drift under disturbance."""
    sizes = []
    for chart, units in zip(base.level.layout.charts, base.scaling.units, strict=True):
        kind = chart.kind
        if goal.objective == "ball":
            pairs = zip(kind.region, units, strict=True)
            sizes += [float(half_width(bounds) / unit) / 4 for bounds, unit in pairs if bounds]
        elif kind.disturbance_bounds:
            sizes.append(_drift(chart, units, float(base.content.rate)))
    return _rescaled(base.scaling, min((size for size in sizes if size > 0), default=1.0))


def _drift(chart: Chart, units: Sequence[Fraction], rate: float) -> float:
    columns = Lifter([chart], 0).columns(chart.kind.type.disturbance_columns, 0)
    pushes = (
        magnitude(e) * chart.kind.disturbance_bounds[k] / units[r] for (r, k), e in columns.items()
    )
    return max(pushes, default=0.0) / (8 * rate)


def _reshape(engine: Engine, base: ProvedDesign, goal: _ShapingGoal) -> ProvedDesign:
    rate, scaling = base.content.rate, _first_scaling(base, goal)

    def objective(tube_rate: Fraction) -> float:
        nonlocal scaling
        ansatz = _ShapedAnsatz(base, scaling, goal, tube_rate)
        problem = SosProblem(engine, ansatz, ansatz.obligations())
        found = problem.estimate(MARGIN)
        lower = float(evaluated_scalar(ansatz.lower, found.unknowns))
        if not 0.03 < lower < 30:
            scaling = _rescaled(scaling, math.sqrt(max(lower, 1e-6)))
        return ansatz.objective(found)

    tube_rate = best_point(objective, rate, halvings=1) if goal.disturbed else rate
    for _ in range(0 if goal.disturbed else 2):
        objective(rate)  # settles the units
    ansatz = _ShapedAnsatz(base, scaling, goal, tube_rate)
    problem = SosProblem(engine, ansatz, ansatz.obligations())

    def solve_and_check(margin: float) -> ProvedDesign:
        content = assemble(ansatz, problem.solve(margin), rate)
        verdict = check(content, base.level.layout.network, engine.monitor.poll, rate_only=True)
        periods = {} if goal.min_bandwidth else base.periods
        required = periods if goal.objective == "ball" else {}
        bandwidth.check_periods(content, base.level, required, engine.monitor.poll)
        return ProvedDesign(content, verdict, base.level, scaling, periods=periods)

    return analyse(engine, with_enough_margin(solve_and_check), tube_rate)


def _in_own_units(
    search: SosSearch, base: ProvedDesign, natural: ProvedDesign, goal: _ShapingGoal
) -> ProvedDesign:
    """Solve for the ball again in the model's units, under the periods of `natural`."""
    scalings = search.scalings(base.level, base.content.rate)
    if base.scaling == scalings.own:
        return natural
    periods = periods_of(natural.content, base.level.layout, search.engine.monitor.poll)
    for fraction in bandwidth.POLE_FRACTIONS:
        held = [periods[chart.kind] / fraction for chart in base.level.layout.charts]
        content = with_periods(base.content, held)
        own = replace(base, content=content, scaling=scalings.own, periods=periods)
        try:
            return _reshape(search.engine, own, replace(goal, min_bandwidth=0))
        except bandwidth.TooFastError:
            continue
        except AttemptError:
            break
    return natural


def _objective(network: Network, tube_states: frozenset[str]) -> str:
    has_errors = any(agent_type.errors for agent_type in network.types)
    return "tube" if tube_states else "errors" if has_errors else "ball"


def leading_units(
    network: Network, tube_states: frozenset[str]
) -> Literal["both", "natural", "own"]:
    """The units of the first design. Tubes and named errors are minimised in the model's own."""
    if _objective(network, tube_states) != "ball":
        return "own"
    return "natural" if network.has_limits else "both"


def _goals(
    base: ProvedDesign, tube_states: frozenset[str], confine: bool
) -> Iterator[_ShapingGoal | None]:
    """The goals to try, each asking for less than the last. None stands for the design as it is."""
    layout, network = base.level.layout, base.level.layout.network
    disturbed, limits = network.has_disturbances, network.has_limits
    objective = _objective(network, tube_states)
    for_ball = _BALL_BANDWIDTH * float(base.content.rate)
    min_bandwidth = for_ball if objective == "ball" else _TUBE_BANDWIDTH
    wanted = _ShapingGoal(objective, tube_states, confine or limits, disturbed, min_bandwidth)
    if limits and 0 < len(starts := initial_errors(layout)) <= _MAX_INITIAL_ERRORS:
        yield replace(wanted, starts=starts)
    if limits and objective == "errors":
        yield replace(wanted, starts=usual_errors(layout, base.content.rate))
    if limits or objective != "ball":
        yield wanted
    if limits and disturbed:
        yield _ShapingGoal("ball", frozenset(), True, disturbed=False, min_bandwidth=for_ball)
    elif objective != "ball" and confine:
        yield replace(wanted, confined=False)
    every_state = frozenset(state for agent_type in network.types for state in agent_type.states)
    modest = _ShapingGoal("tube", every_state, confined=False, disturbed=True, min_bandwidth=0)
    # Tubes are far tighter in a metric that is made for them, so one is sought if that is cheap.
    last = (None, modest) if base.is_costly else (modest, None)
    yield from last if disturbed else (None,)


def with_guarantees(
    search: SosSearch, base: ProvedDesign, tube_states: frozenset[str], confine: bool, tune: bool
) -> ProvedDesign:
    """The design for a model with disturbances or input limits, from one that has the rate.

    Without `tune`, its metric and gains stay as they are.
    """
    report, poll = search.engine.monitor.report, search.engine.monitor.poll
    periods = TimingEstimates(base.content, base.level.layout.network, poll).periods()
    base = replace(base, content=with_periods(base.content, periods))
    for goal in _goals(base, tube_states, confine) if tune else (None,):
        with suppress(AttemptError):
            if goal is None:
                return analyse(search.engine, base, base.content.rate / 2)
            within = ", within the region and any input limits" * goal.confined
            start = ", from the initial states" * bool(goal.starts)
            report(f"solving again for {_WORDS[goal.objective]}{within}{start}")
            shaped, _ = search.engine.by_either_solver(partial(_reshape, base=base, goal=goal))
            return _in_own_units(search, base, shaped, goal) if goal.objective == "ball" else shaped
        report("that could not be proved")
    raise NoCertificateError(
        f"{base.content.name}: the rate is proved, but none found of the bounds that its "
        "disturbances or input limits call for. They need W and the gains bounded on the region: "
        "give each state in a nonlinear term a range, or make the disturbances smaller",
        "none_found",
    )
