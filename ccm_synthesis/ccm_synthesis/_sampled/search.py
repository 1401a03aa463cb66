"""The search on samples: it picks a formulation and a degree, solves, proves and repairs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from threadpoolctl import threadpool_limits

from ccm_core.internal import DesignData
from ccm_model.internal import DOWN, round_decimal
from ccm_proof.internal import (
    ExpansionError,
    NetworkLayout,
    StatedValues,
    UnboundedError,
    domain_obligations,
    hold_obligations,
    plants_of,
    stated_period,
)
from ccm_synthesis._errors import AttemptError, InfeasibleError, TooLargeError
from ccm_synthesis._monitor import SearchMonitor
from ccm_synthesis._sampled import certifying, fixed_gains
from ccm_synthesis._sampled.allowed_terms import AllowedTerms
from ccm_synthesis._sampled.formulations import Formulation, formulations
from ccm_synthesis._sampled.program import DesignGoal, SampledProgram
from ccm_synthesis._sampled.subdivision import BadCellError
from ccm_synthesis._timing.estimates import TimingEstimates, prediction_warning

_GOOD_CONDITION = 10  # a larger condition number is worth a higher degree, or new inputs if coupled
_POOR_CONDITION = 300  # a larger one is worth trying new inputs for an uncoupled agent
_WORTH_A_DEGREE = 1.15  # the factor by which a higher degree must lower the cost
_WORTH_A_CHANGE = 4  # the factor by which new inputs must lower the condition number
_WORTH_THE_HOLD = 100  # the same, if they lose the proof for the zero-order hold
_MAX_REPAIRS = 6  # tries at the proof of one solution
_LATE = 1.2  # periods of delay that the gains should tolerate
_WORTH_A_LATE_STEP = 10  # the factor by which the condition number may grow to reach that
_RATE_TOLERANCE = 1.02  # the ratio of the bisection's ends at which it stops
_RATE_RANGE = 1024  # the factor from the first rate, either way, within which it searches
_BACKING_OFF = (1, 0.97, 0.9, 0.7)  # fractions of the best rate, tried until one is proved


@dataclass
class SampledSearch:
    """The search on samples for one network and one structure of gains."""

    layout: NetworkLayout
    goal: DesignGoal
    degree: int | None
    monitor: SearchMonitor
    failures: list[tuple[int, Exception]] = field(default_factory=list)
    """Each with the degree of W at which it arose."""
    is_thorough: bool = True
    """Whether one formulation may go past degree 2."""
    program: type[SampledProgram] = SampledProgram

    def design(self) -> DesignData | None:
        """A design with its certificates, yet to be given its control period and checked."""
        with threadpool_limits(1):  # threads only slow matrices that are this small
            for formulation, program in self._ranked():
                try:
                    return self._certified(*self._delay_tolerant(formulation, program))
                except (AttemptError, UnboundedError) as error:
                    self.failures.append((program.degree, error))
        return None

    def fastest(self) -> DesignData | None:
        """A design at the best rate, to within a few per cent, by bisection on samples."""
        start = rate = float(self.goal.rate)
        low, high = 0.0, math.inf
        while high > low * _RATE_TOLERANCE and start / _RATE_RANGE <= rate <= start * _RATE_RANGE:
            low, high = (rate, high) if self.at(rate).is_feasible() else (low, rate)
            rate = high / 4 if not low else 2 * low if math.isinf(high) else math.sqrt(low * high)
        designs = (self.at(low * fraction).design() for fraction in _BACKING_OFF if low)
        return next(filter(None, designs), None)

    def at(self, rate: float) -> "SampledSearch":
        exact = round_decimal(Fraction(rate) * Fraction(1 + 1e-9), DOWN, 4)
        return replace(self, goal=replace(self.goal, rate=exact), is_thorough=False)

    def is_feasible(self) -> bool:
        """Whether there is a solution on samples. Nothing is proved."""
        with threadpool_limits(1):
            return any(next(self._solutions(each), None) for each in self._formulations())

    def _formulations(self) -> Iterator[Formulation]:
        """The formulations with smooth dynamics, in which any change of inputs is invertible."""
        for formulation in formulations(self.layout, self.goal):
            try:
                obligations = domain_obligations(formulation.plants)
                certifying.bernstein_certificates(obligations, self.monitor.poll)
            except (AttemptError, UnboundedError) as error:
                self.failures.append((0, error))
            else:
                yield formulation

    def _ranked(self) -> Iterator[tuple[Formulation, SampledProgram]]:
        """Solutions in the order of the formulations, unless a change of inputs does far better."""
        pending = self._formulations()
        for formulation in pending:
            found = [(formulation, program) for program in self._best_first(formulation)]
            most = _GOOD_CONDITION if formulation.plants.terms else _POOR_CONDITION
            if found and found[0][1].condition > most and not formulation.changes_inputs:
                for other in (other for other in pending if other.changes_inputs):
                    rivals = [(other, program) for program in self._best_first(other)]
                    loses = formulation.proves_hold and not other.proves_hold
                    worth = _WORTH_THE_HOLD if loses else _WORTH_A_CHANGE
                    is_better = rivals and rivals[0][1].condition * worth < found[0][1].condition
                    found = rivals + found if is_better else found + rivals
                    if rivals:
                        break
            yield from found

    def _best_first(self, formulation: Formulation) -> list[SampledProgram]:
        solutions = self._solutions(formulation)
        if (first := next(solutions, None)) is None:
            return []
        is_poor = first.condition > _GOOD_CONDITION > 5 * first.degree
        if not is_poor or (second := next(solutions, None)) is None:
            return [first]
        is_better = second.cost + math.log(_WORTH_A_DEGREE) < first.cost
        return [second, first] if is_better else [first, second]

    def _solutions(self, formulation: Formulation) -> Iterator[SampledProgram]:
        """Solutions of rising degree. If degree 2 is too large, 1 takes its place."""
        plants, rate, is_solved = formulation.plants, float(self.goal.rate), False
        pairs = zip(plants.of_law, self.layout.charts, strict=True)
        can_vary = any(AllowedTerms(plant, chart, False).states for plant, chart in pairs)
        is_first = not any(degree > 2 for degree, _ in self.failures)
        usual = [0, 2, 3, 4][: (4 if self.is_thorough and is_first else 2) if can_vary else 1]
        degrees = usual if self.degree is None else [self.degree]
        while degrees and not (is_solved and degrees[0] > 2):
            degree = degrees.pop(0)
            inputs = ", with new inputs" * formulation.changes_inputs
            shape = f"{self.layout.structure}, " * bool(self.layout.structure)
            self.monitor.report(
                f"solving on samples at rate {rate:g}: {shape}W of degree {degree}{inputs}"
            )
            try:
                program = self._solved(formulation, degree)
            except (TooLargeError, ExpansionError) as error:
                self.failures.append((degree, TooLargeError(str(error))))
                degrees = [1] if degree == 2 and self.degree is None else []
            except UnboundedError as error:
                self.failures.append((degree, error))
                return
            except AttemptError as error:
                self.failures.append((degree, error))
            else:
                is_solved = True
                yield program

    def _solved(self, chosen: Formulation, degree: int) -> SampledProgram:
        return self.program(
            chosen.plants, self.goal, chosen.claim, degree, self.monitor.poll
        ).solved()

    def _estimates(self, formulation: Formulation, program: SampledProgram) -> TimingEstimates:
        content = program.with_gains(certifying.uncertified(program))
        laws = tuple(certifying.with_premises(content.laws, formulation.plants, program.posed))
        return TimingEstimates(replace(content, laws=laws), self.layout.network, self.monitor.poll)

    def _delay_tolerant(
        self, formulation: Formulation, program: SampledProgram
    ) -> tuple[Formulation, SampledProgram]:
        """Solve again for lower gains, if these would not tolerate the delay or one period."""
        kinds = [chart.kind for chart in self.layout.charts]
        if not any(map(stated_period, kinds)):
            return formulation, program
        estimates = self._estimates(formulation, program)
        if not (formulation.proves_hold or estimates.tolerates(stated_period)):
            raise InfeasibleError
        periods = [stated_period(kind) or 0.0 for kind in kinds]
        delay = max(
            k.timing.delay * ("delay" not in k.timing.assumed) if k.timing else 0 for k in kinds
        )
        needed = max(_LATE * max(periods), delay)
        if not all(periods) or (margin := estimates.delay_margin(periods)) >= needed:
            return formulation, program
        self.monitor.report("solving again for gentler gains")
        later = formulation.twice_as_late()
        with suppress(AttemptError):
            gentler = self._solved(later, program.degree)
            if gentler.condition < _WORTH_A_LATE_STEP * program.condition:
                formulation, program = later, gentler
                margin = self._estimates(formulation, program).delay_margin(periods)
        if margin < delay:
            self.monitor.report(prediction_warning(delay))
        return formulation, program

    def _certified(self, formulation: Formulation, program: SampledProgram) -> DesignData:
        """Prove the solution. A point at which that fails is added, and it is solved again."""
        self.monitor.report("proving by Bernstein branch and bound")
        for _ in range(_MAX_REPAIRS):
            try:
                return self._proved(formulation, program)
            except BadCellError as error:
                failure = error
            self.monitor.report(f"{failure}; solving again with that point")
            if not program.exchange.add(failure.key.replace("rate", "hold"), failure.point):
                break
            program.solve()
        raise failure

    def _proved(self, formulation: Formulation, program: SampledProgram) -> DesignData:
        """The inequality that the program imposed is proved first, as the likeliest to fail."""
        content, plants, posed = certifying.uncertified(program), formulation.plants, program.posed
        holds, poll = formulation.claim.holds, self.monitor.poll
        if formulation.proves_hold:
            matrices = program.ansatz.matrices(program.exchange.x)
            content = certifying.with_hold(content, self.goal.rate, holds, matrices)
        content = program.completed(program.with_gains(content))
        if self.layout.network.has_disturbances:
            content, tubes = fixed_gains.with_tubes(content, plants, poll)
            posed = posed + tubes
        laws = tuple(certifying.with_premises(content.laws, plants, posed))
        content = replace(content, laws=laws)
        if formulation.proves_hold:
            held = hold_obligations(plants_of(self.layout, laws), StatedValues(content))
            certificates = certifying.bernstein_certificates(held, poll)
            content = certifying.with_proof(content, certificates=certificates)
        content = certifying.with_amplifications(
            certifying.with_bounds(content, plants), self.layout
        )
        return certifying.certified(content, self.layout, poll)
