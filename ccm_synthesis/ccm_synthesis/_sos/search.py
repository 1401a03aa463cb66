"""Trying the levels of the SOS hierarchy in turn, until a design passes the check.

A design in natural units (see `natural_units.py`) decides whether there is one and its period, so
neither depends on the model's own units. The condition number does, so it is then minimised in
the model's units, under the same period.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Literal

from ccm_core.internal import DesignData
from ccm_model.internal import DOWN, round_decimal
from ccm_proof.internal import ExpansionError, Scaling
from ccm_synthesis._errors import AttemptError, InfeasibleError, SolverFailureError, TooLargeError
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._sos.attempt import FEW_LAWS, Attempt, ProvedDesign, condition
from ccm_synthesis._sos.programs.ansatz import LARGEST_CONDITION, Ansatz
from ccm_synthesis._sos.programs.bandwidth import POLE_FRACTIONS, GainLimits, TooFastError
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._sos.programs.scalings import ScalingChoices
from ccm_synthesis._timing.estimates import Periods, periods_of

_GOOD_CONDITION = 30  # a condition number above this is worth another solve
_CHEAP_ENTRIES = 400_000  # solver entries, in a program that only improves a design
_RATE_TOLERANCE = 1.01  # the ratio of the bisection's ends at which it stops
_RATE_RANGE = 1024  # the factor from the first rate, either way, within which it searches


def _condition_cap(natural: DesignData) -> float:
    """A cap on the condition number: any larger only reflects how the model's units differ."""
    return min(max(100 * condition(natural), 1e4), LARGEST_CONDITION)


def _score(proved: ProvedDesign) -> float:
    """The condition number that the search is making small."""
    in_own_units = proved.verdict.condition_number if proved.periods else None
    return in_own_units or condition(proved.content)


@dataclass
class SosSearch:
    """The search by sums of squares for one network and one structure of gains."""

    hierarchy: Hierarchy
    engine: Engine
    gain: str
    gain_price: float
    units: Literal["both", "natural", "own"] = "both"
    """The units to solve in. "natural" succeeds when "both" does; "own" lets the period vary."""
    failures: list[tuple[HierarchyLevel, AttemptError]] = field(default_factory=list)
    is_thorough: bool = True
    """Whether further levels may be tried even if they are large."""
    keep: Callable[[ProvedDesign], None] = lambda _: None
    """Is given each design that would serve, before time is spent on a better one."""

    def scalings(self, level: HierarchyLevel, rate: Fraction) -> ScalingChoices:
        return ScalingChoices(self.hierarchy, level, rate, self.gain, self.units == "own")

    def _posed(
        self, scaling: Scaling, level: HierarchyLevel, rate: Fraction, cap: GainLimits | None = None
    ) -> Attempt:
        most = cap.condition if cap else LARGEST_CONDITION
        ansatz = Ansatz(scaling, level, self.gain, self.gain_price, most)
        return Attempt(self.engine, ansatz, rate, cap)

    def attempt(self, level: HierarchyLevel, rate: Fraction) -> ProvedDesign:
        scalings = self.scalings(level, rate)
        ways: list[Callable[[], ProvedDesign]] = [
            lambda: self._from_natural_units(scalings, level, rate),
            lambda: self._posed(scalings.own, level, rate).proved(),
        ]
        first, second = reversed(ways) if scalings.own_comes_first else ways
        try:
            return first()
        except InfeasibleError:
            if scalings.may_disagree:
                with suppress(SolverFailureError):
                    return second()
            raise
        except SolverFailureError:
            return second()

    def _from_natural_units(
        self, scalings: ScalingChoices, level: HierarchyLevel, rate: Fraction
    ) -> ProvedDesign:
        natural = first = self._posed(scalings.natural, level, rate)
        if condition(first.candidate()) > _GOOD_CONDITION and not scalings.own_comes_first:
            with suppress(AttemptError):  # its metric tells better units than the Jacobian did
                again = self._posed(scalings.of_metric(first.candidate()), level, rate)
                if condition(again.candidate()) < condition(first.candidate()):
                    natural = again
        is_same = scalings.are_alike and natural is first
        if scalings.own_comes_first or self.units != "both" or is_same:
            return natural.proved()
        periods = periods_of(natural.candidate(), level.layout, self.engine.monitor.poll)
        with suppress(AttemptError):
            most = _condition_cap(natural.candidate())
            return self._attempt_within(scalings.own, level, rate, periods, most)
        return replace(natural.proved(), periods=periods)

    def _attempt_within(
        self, scaling: Scaling, level: HierarchyLevel, rate: Fraction, periods: Periods, most: float
    ) -> ProvedDesign:
        for fraction in POLE_FRACTIONS:
            attempt = self._posed(scaling, level, rate, GainLimits(periods, fraction, most))
            try:
                return attempt.proved()
            except TooFastError:
                if attempt.is_costly:
                    break
        raise InfeasibleError

    def _attempt_with(self, level: HierarchyLevel, rate: Fraction, engine: Engine) -> ProvedDesign:
        return replace(self, engine=engine).attempt(level, rate)

    def first_proved(self, levels: Iterable[HierarchyLevel], rate: Fraction) -> ProvedDesign | None:
        for level in levels:
            large = (failed for failed, error in self.failures if isinstance(error, TooLargeError))
            if any(map(level.contains, large)):
                continue
            self.engine.monitor.report(f"solving at rate {float(rate):g}: {level}")
            try:
                attempt = partial(self._attempt_with, level, rate)
                proved, self.engine = self.engine.by_either_solver(attempt)
                return proved
            except AttemptError as error:
                self.failures.append((level, error))
            except ExpansionError as error:
                self.failures.append((level, TooLargeError(str(error))))
        return None

    def usual(self, rate: Fraction) -> ProvedDesign | None:
        """The first design of the usual levels, or a better one if its W is constant and poor."""
        levels = self.hierarchy.usual_levels()
        first = self.first_proved(levels, rate)
        if first is None or first.level.degree or len(first.content.laws) > FEW_LAWS:
            return first
        richer = next((level for level in levels if level.degree and not level.growth), None)
        if richer and _score(first) > _GOOD_CONDITION:
            self.keep(first)
            self.engine.monitor.report(f"solving at rate {float(rate):g}: {richer}")
            frugal = replace(self, engine=replace(self.engine, max_entries=_CHEAP_ENTRIES))
            with suppress(AttemptError, ExpansionError):
                second = frugal._attempt_like(first, richer)
                return second if _score(second) < 0.8 * _score(first) else first
        return first

    def _attempt_like(self, first: ProvedDesign, level: HierarchyLevel) -> ProvedDesign:
        rate = first.content.rate
        if not first.periods:
            return self.attempt(level, rate)
        own = self.scalings(level, rate).own
        return self._attempt_within(own, level, rate, first.periods, _condition_cap(first.content))

    def on(self, hierarchy: Hierarchy) -> "SosSearch":
        """The same search for another problem, whose designs are not the user's."""
        return replace(self, hierarchy=hierarchy, failures=[], keep=lambda _: None)

    def with_latency_fraction(self, fraction: Fraction) -> "SosSearch":
        hierarchy = Hierarchy(self.hierarchy.network, self.hierarchy.degree, fraction)
        return self.on(hierarchy)

    def feasibility_only(self) -> "SosSearch":
        """A search that succeeds when this one does, and spends no time on the condition number."""
        return replace(self, units="own" if self.units == "own" else "natural")

    def fastest(self, start: Fraction) -> ProvedDesign | None:
        """The best rate that the usual levels prove, to within a per cent, by bisection."""
        quick = self.feasibility_only()
        best, low, high, rate = None, 0.0, math.inf, float(start)
        while high > low * _RATE_TOLERANCE and start / _RATE_RANGE <= rate <= start * _RATE_RANGE:
            exact = round_decimal(Fraction(rate) * Fraction(1 + 1e-9), DOWN, 4)
            found = quick.first_proved(self._levels_from(best), exact)
            if found:
                self.keep(found)
            best, low, high = (found, rate, high) if found else (best, low, rate)
            rate = high / 4 if not best else 2 * low if math.isinf(high) else math.sqrt(low * high)
        if best and self.units == "both" and not self.hierarchy.has_given_periods:
            return self.first_proved([best.level], best.content.rate) or best
        return best

    def _levels_from(self, best: ProvedDesign | None) -> Iterator[HierarchyLevel]:
        """The usual levels, without those below the one that a lower rate needed."""
        least = best.level.degree if best else 0
        return (level for level in self.hierarchy.usual_levels() if level.degree >= least)
