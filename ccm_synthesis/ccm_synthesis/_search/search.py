"""Trying the levels of the hierarchy in turn, until a design passes the check."""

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
from ccm_synthesis._proof.inequalities.obligation import Frame
from ccm_synthesis._proof.verification import ResidualError, Verdict, check
from ccm_synthesis._search.programs.ansatz import Ansatz
from ccm_synthesis._search.programs.assembly import assemble
from ccm_synthesis._search.programs.hierarchy import Hierarchy
from ccm_synthesis._search.programs.hold import held_rate_obligations
from ccm_synthesis._search.programs.levels import Level
from ccm_synthesis._search.programs.period import stands_its_period
from ccm_synthesis._search.programs.scaling import balanced_units, power_of_two
from ccm_synthesis._search.solvers.engine import Engine
from ccm_synthesis._search.solvers.problem import Problem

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
    level: Level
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
    hierarchy: Hierarchy
    engine: Engine
    gain: str
    gain_price: float
    failures: list[tuple[Level, AttemptError]] = field(default_factory=list)

    def _frames(self, level: Level, rate: Fraction) -> tuple[list[Frame], bool]:
        """The model's own units, in which the condition number is measured, and balanced ones.

        The balanced come first if they are far from uniform, which the flag tells. They never
        do for a base, whose short lag would make them so, and its gains wild.
        """
        units_of = cache(lambda chart: balanced_units(chart, float(rate)))
        balanced = [units_of(chart) for chart in level.layout.charts]
        scaled = Frame(balanced, power_of_two(1 / rate), level.enclosure_degree, level.growth)
        plain = replace(scaled, units=[[Fraction(1)] * len(units) for units in balanced])
        is_wide = max(map(max, balanced)) > _WIDE_SPREAD * min(map(min, balanced))
        is_wide = is_wide and not any(chart.kind.type.is_base for chart in level.layout.charts)
        return ([scaled, plain] if is_wide else [plain, scaled]), is_wide

    def attempt(self, level: Level, rate: Fraction) -> Proved:
        frames, is_wide = self._frames(level, rate)
        try:
            return self._attempt_in(frames[0], level, rate)
        except InfeasibleError:
            if not is_wide:
                raise
        except SolverFailureError:
            pass
        return self._attempt_in(frames[1], level, rate)

    def _attempt_in(self, frame: Frame, level: Level, rate: Fraction) -> Proved:
        engine, ansatz = self.engine, Ansatz(level.layout, frame, level, self.gain, self.gain_price)
        problem = Problem(engine, ansatz, held_rate_obligations(ansatz, rate))
        is_costly = problem.is_costly or len(level.layout.charts) > _FEW_LAWS
        if problem.is_estimate_cheaper:
            with suppress(SolverFailureError):
                problem.estimate(MARGIN)  # rules a level out quickly

        def solve_and_check(margin: float) -> Proved:
            content = assemble(ansatz, problem.solve(margin), rate)
            if level.hold_share and not stands_its_period(content, level):
                raise InfeasibleError
            engine.control.report("checking the proof in exact arithmetic")
            verdict = check(content, self.hierarchy.network, engine.control.tick, rate_only=True)
            return Proved(content, verdict, level, frame, is_costly)

        return with_enough_margin(solve_and_check)

    def first_proved(self, levels: Iterable[Level], rate: Fraction) -> Proved | None:
        for level in levels:
            if any(
                isinstance(error, TooLargeError) and level.contains(failed)
                for failed, error in self.failures
            ):
                continue
            self.engine.control.report(f"solving at rate {float(rate):g}: {level}")
            try:
                return self.attempt(level, rate)
            except AttemptError as error:
                self.failures.append((level, error))
            except ExpansionError as error:
                self.failures.append((level, TooLargeError(str(error))))
        return None

    def usual(self, rate: Fraction) -> Proved | None:
        """The first design of the usual levels; if it is poor, the next level's if better."""
        levels = self.hierarchy.usual_levels()
        first = self.first_proved(levels, rate)
        if first is None or first.level.degree or len(first.content.laws) > _FEW_LAWS:
            return first
        if condition(first) <= _GOOD_CONDITION:
            return first
        richer = next((level for level in levels if level.degree and not level.growth), None)
        frugal = replace(
            self, engine=replace(self.engine, most_entries=_CHEAP_ENTRIES), failures=[]
        )
        second = frugal.first_proved([richer] if richer else [], rate)
        return second if second and condition(second) < 0.8 * condition(first) else first

    def with_hold_share(self, share: Fraction) -> "Search":
        hierarchy = Hierarchy(self.hierarchy.network, self.hierarchy.degree, share)
        return replace(self, hierarchy=hierarchy, failures=[])

    def fastest(self, start: Fraction) -> Proved | None:
        """The best rate that the usual levels prove, to within a per cent, by bisection."""
        best, low, high, rate = None, 0.0, math.inf, float(start)
        while high > low * _RATE_TOLERANCE and start / _RATE_RANGE <= rate <= start * _RATE_RANGE:
            exact = round_decimal(Fraction(rate) * Fraction(1 + 1e-9), DOWN, 4)
            found = self.first_proved(self._from(best), exact)
            best, low, high = (found, rate, high) if found else (best, low, rate)
            rate = high / 4 if not best else 2 * low if math.isinf(high) else math.sqrt(low * high)
        return best

    def _from(self, best: Proved | None) -> Iterator[Level]:
        """The usual levels, without those below the one that a lower rate needed."""
        least = best.level.degree if best else 0
        return (level for level in self.hierarchy.usual_levels() if level.degree >= least)


def condition(proved: Proved) -> float:
    """The bound on cond W in the units of the program."""
    bounds = proved.content.proof["bounds"].items()
    return max(float(bound.exact()) for name, bound in bounds if name.startswith("upper"))
