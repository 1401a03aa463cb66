"""Climbing the ladder until a design passes the check."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import TypeVar

from ccm_core.internal import Content
from ccm_model.internal import DOWN, round_decimal
from ccm_synthesis._attempts import AttemptError, InfeasibleError, SolverFailureError, TooLargeError
from ccm_synthesis._proof.algebra.poly import ExpansionError
from ccm_synthesis._proof.inequalities import claims
from ccm_synthesis._proof.inequalities.obligation import Frame
from ccm_synthesis._proof.verification import ResidualError, Verdict, check
from ccm_synthesis._search.programs.ansatz import Ansatz
from ccm_synthesis._search.programs.assembly import assemble
from ccm_synthesis._search.programs.hierarchy import Ladder, Rung
from ccm_synthesis._search.programs.scaling import balanced_units, power_of_two
from ccm_synthesis._search.solvers import problem
from ccm_synthesis._search.solvers.problem import Engine

T = TypeVar("T")
MARGIN = 1e-4
_LARGEST_MARGIN = 0.3
_WIDE_SPREAD = 128
_GOOD_CONDITION, _CHEAP_ENTRIES, _FEW_LAWS = 30, 400_000, 8
_RATE_TOLERANCE, _RATE_RANGE = 1.01, 1024


@dataclass(frozen=True)
class Proved:
    """A design whose rate has passed the check, and the program that gave it."""

    content: Content
    verdict: Verdict
    rung: Rung
    frame: Frame
    is_costly: bool = False


def with_enough_margin(attempt: Callable[[float], T]) -> T:
    """Call `attempt`, and again with a wider margin if the solver's residual exceeded it."""
    margin = MARGIN
    for _ in range(3):
        try:
            return attempt(margin)
        except ResidualError as error:
            margin = 10 * (margin + error.size)
            if margin > _LARGEST_MARGIN:
                break
    raise SolverFailureError("the solver's answer did not pass the check")


@dataclass
class Search:
    ladder: Ladder
    engine: Engine
    gain: str
    gain_price: float
    failures: list[tuple[Rung, AttemptError]] = field(default_factory=list)

    def _frames(self, rung: Rung, rate: Fraction) -> tuple[list[Frame], bool]:
        """The model's own units, in which the condition number is measured, and balanced ones.

        The balanced come first if they are far from uniform, which the flag tells.
        """
        units_of = cache(lambda chart: balanced_units(chart, float(rate)))
        balanced = [units_of(chart) for chart in rung.layout.charts]
        scaled = Frame(balanced, power_of_two(1 / rate), rung.enclosure_degree, rung.growth)
        plain = replace(scaled, units=[[Fraction(1)] * len(units) for units in balanced])
        is_wide = max(map(max, balanced)) > _WIDE_SPREAD * min(map(min, balanced))
        return ([scaled, plain] if is_wide else [plain, scaled]), is_wide

    def attempt(self, rung: Rung, rate: Fraction) -> Proved:
        frames, is_wide = self._frames(rung, rate)
        try:
            return self._attempt_in(frames[0], rung, rate)
        except InfeasibleError:
            if not is_wide:
                raise
        except SolverFailureError:
            pass
        return self._attempt_in(frames[1], rung, rate)

    def _attempt_in(self, frame: Frame, rung: Rung, rate: Fraction) -> Proved:
        engine, ansatz = self.engine, Ansatz(rung.layout, frame, rung, self.gain, self.gain_price)
        forms = problem.sos_forms(
            engine, ansatz, claims.rate_obligations(rung.layout, frame, ansatz, rate)
        )
        is_costly = problem.is_costly(forms) or len(rung.layout.charts) > _FEW_LAWS
        if problem.is_costly(forms) and all(form.is_bounded for form in forms):
            with suppress(SolverFailureError):
                problem.estimate(engine, ansatz, forms, MARGIN)  # rules a rung out quickly

        def solve_and_check(margin: float) -> Proved:
            content = assemble(ansatz, problem.solve(engine, ansatz, forms, margin), rate)
            engine.control.report("checking the proof in exact arithmetic")
            verdict = check(content, self.ladder.network, engine.control.tick, rate_only=True)
            return Proved(content, verdict, rung, frame, is_costly)

        return with_enough_margin(solve_and_check)

    def climb(self, rungs: Iterable[Rung], rate: Fraction) -> Proved | None:
        for rung in rungs:
            if any(
                isinstance(error, TooLargeError) and rung.contains(failed)
                for failed, error in self.failures
            ):
                continue
            self.engine.control.report(f"solving at rate {float(rate):g}: {rung}")
            try:
                return self.attempt(rung, rate)
            except AttemptError as error:
                self.failures.append((rung, error))
            except ExpansionError as error:
                self.failures.append((rung, TooLargeError(str(error))))
        return None

    def usual(self, rate: Fraction) -> Proved | None:
        """The first design of the usual rungs; if it is poor, the next rung's if better."""
        rungs = self.ladder.rungs(0)
        first = self.climb(rungs, rate)
        if first is None or first.rung.degree or len(first.content.laws) > _FEW_LAWS:
            return first
        if condition(first) <= _GOOD_CONDITION:
            return first
        richer = next((rung for rung in rungs if rung.degree and not rung.growth), None)
        frugal = replace(
            self, engine=replace(self.engine, most_entries=_CHEAP_ENTRIES), failures=[]
        )
        second = frugal.climb([richer] if richer else [], rate)
        return second if second and condition(second) < 0.8 * condition(first) else first

    def fastest(self, start: Fraction) -> Proved | None:
        """The best rate that the usual rungs prove, to within a per cent, by bisection."""
        best, low, high, rate = None, 0.0, math.inf, float(start)
        while high > low * _RATE_TOLERANCE and start / _RATE_RANGE <= rate <= start * _RATE_RANGE:
            exact = round_decimal(Fraction(rate) * Fraction(1 + 1e-9), DOWN, 4)
            found = self.climb(self._from(best), exact)
            best, low, high = (found, rate, high) if found else (best, low, rate)
            rate = high / 4 if not best else 2 * low if math.isinf(high) else math.sqrt(low * high)
        return best

    def _from(self, best: Proved | None) -> Iterator[Rung]:
        """The usual rungs, without those below the one that a lower rate needed."""
        return (r for r in self.ladder.rungs(0) if best is None or r.degree >= best.rung.degree)


def condition(proved: Proved) -> float:
    """The bound on cond W in the units of the program."""
    bounds = proved.content.proof["bounds"].items()
    return max(float(bound.exact()) for name, bound in bounds if name.startswith("upper"))
