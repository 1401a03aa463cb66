"""A robot's own dynamics, integrated over the short time of a delay."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ccm_core.internal import Array, Bytecode, Law, Metric, PolynomialTable
from ccm_node_controller._kernel.arithmetic import REGISTERS, packed, result, run
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import kernel, sources_digest

_TOLERANCE = 1e-4  # local error allowed, as a fraction of each state's size
_MAX_STEPS = 2000  # after so many, the solution counts as having escaped


def _program_of(metric: Metric, rates: PolynomialTable) -> Bytecode:
    """The bytecode of f(x) + B(x) u, from the table of polynomials [f B]."""
    scalings = (number for f in metric.features for number in (-f.centre, 1 / f.scale))
    constants = tuple(dict.fromkeys([Fraction(0), *scalings, *rates.terms.values()]))
    variables, steps = rates.rows + rates.columns - 1, dict[tuple[str, int, int], int]()
    places = {value: variables + index for index, value in enumerate(constants)}

    def step(operation: str, first: int, second: int = 0) -> int:
        return steps.setdefault((operation, first, second), variables + len(places) + len(steps))

    features = []
    for f in metric.features:
        value = f.state if f.function == "identity" else step(f.function, f.state)
        centred = step("add", value, places[-f.centre])
        features.append(step("multiply", centred, places[1 / f.scale]))
    results = [places[Fraction(0)]] * rates.rows
    for (row, column, exponents), coefficient in rates.terms.items():
        factors = [k for k, power in zip(features, exponents, strict=True) for _ in range(power)]
        term, *others = [*factors, *[rates.rows + column - 1] * bool(column), places[coefficient]]
        for factor in others:
            term = step("multiply", term, factor)
        results[row] = step("add", results[row], term)
    return Bytecode(variables, constants, tuple(steps), tuple(results))


def rates_program(law: Law, rates: PolynomialTable) -> Bytecode:
    """A law's equations if it has them, and else the table of polynomials [f B]."""
    return law.equations.rates if law.equations else _program_of(law.metric, rates)


def _cached_advance() -> Callable[..., bool]:
    sources = sources_digest()

    @kernel
    def advance(codes: Any, numbers: Any, work: Any, state: Any, spans: Any, scratch: Any) -> bool:
        """Heun's method. The step adapts, so that stiff dynamics cannot make it diverge.

        The rows of `scratch` are the states' sizes and a slope.
        """
        program, constants, registers = at(codes, 0), at(numbers, 0), at(work, 0)
        size, count, steps = len(state), (spans.shape[1] - 1) // 2, 0 * sources
        sizes, first = at(scratch, 0), at(scratch, size)
        for index in range(len(spans)):
            span = at(spans, index * spans.shape[1])
            done, step = 0.0, span[0]
            while done < span[0] - 1e-12:
                step, steps = min(step, span[0] - done), steps + 1
                for k in range(count):
                    registers[size + k] = span[1 + k] + span[1 + count + k] * (done + step / 2)
                for i in range(size):
                    registers[i] = state[i]
                run(program, constants, registers)
                for i in range(size):
                    first[i] = result(program, registers, i)
                for i in range(size):
                    if steps > _MAX_STEPS or not abs(first[i]) < math.inf:
                        return False
                    registers[i] = state[i] + step * first[i]
                run(program, constants, registers)
                is_fine = True
                for i in range(size):
                    change = abs(result(program, registers, i) - first[i])
                    is_gentle = change <= 0.2 * abs(first[i])
                    is_fine &= is_gentle or step * change <= _TOLERANCE * sizes[i]
                if is_fine:
                    for i in range(size):
                        state[i] += step * (first[i] + result(program, registers, i)) / 2
                    done += step
                step *= 1.5 if is_fine else 0.4
        return True

    return advance


_advance = _cached_advance()


class Dynamics:
    """Integrates a `rates_program`."""

    def __init__(self, law: Law, rates: PolynomialTable) -> None:
        program = rates_program(law, rates)
        codes, constants = packed(program, program.results, range(0))
        registers = np.zeros(codes[REGISTERS])
        self._model = np.array(codes, dtype=np.int64), np.array(constants, dtype=float), registers
        self._totals = registers[len(law.metric.states) + len(law.inputs) : program.variables]
        sizes = [min(high - low, 1.0) for low, high in law.metric.region]
        self._scratch = np.array([sizes, sizes])

    def advance(self, state: Array, spans: Array, totals: Sequence[float] = ()) -> bool:
        """Advance `state` in place. A span is its seconds, its first inputs, then their slopes.

        The neighbour sums are held at `totals`, or at zero. Returns False if the solution escapes.
        """
        if len(self._totals):
            self._totals[:] = totals or 0.0
        return bool(_advance(*self._model, state, spans, self._scratch))
