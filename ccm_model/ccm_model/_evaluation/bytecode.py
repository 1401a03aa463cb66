"""Expressions as a list of arithmetic steps, run by compiled code that never changes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
import sympy

from ccm_core.internal import Array, Operation, operate
from ccm_model._evaluation.floats import constant
from ccm_model._magnitude import Magnitude, Sign

OPERATION_OF = {
    sympy.Add: Operation.ADD,
    sympy.Mul: Operation.MULTIPLY,
    sympy.Pow: Operation.POWER,
    sympy.sin: Operation.SIN,
    sympy.cos: Operation.COS,
    sympy.tanh: Operation.TANH,
    sympy.atan: Operation.ATAN,
    sympy.exp: Operation.EXP,
    sympy.log: Operation.LOG,
    Magnitude: Operation.ABS,
    Sign: Operation.SIGN,
}
_TOLERANCE, _MOST_STEPS = 1e-10, 20_000
# NaN and infinity keep their meaning, which shows a solution that escapes.
_NUMBA_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "arcp", "nsz"}, "error_model": "numpy"}
# The Cash-Karp pair: stage times, stage weights, then the weights of orders five and four.
_TIMES = np.array([0, 1 / 5, 3 / 10, 3 / 5, 1, 7 / 8])
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
        [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771],
        [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4],
    ]
)


class Compiler:
    """Builds the list of steps. Register 0 is the time; the first `reserved` are the caller's."""

    def __init__(self, reserved: int) -> None:
        self._registers = [0.0] * reserved
        self._steps: list[tuple[int, int, int, int]] = []
        self._constants: dict[float, int] = {}

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = len(self._registers)
            self._registers.append(value)
        return self._constants[value]

    def _step(self, operation: int, first: int, second: int) -> int:
        self._steps.append((operation, first, second, len(self._registers)))
        self._registers.append(0.0)
        return len(self._registers) - 1

    def _folded(self, operation: int, registers: Sequence[int]) -> int:
        result = registers[0]
        for register in registers[1:]:
            result = self._step(operation, result, register)
        return result

    def total(self, registers: Sequence[int]) -> int:
        return self._folded(Operation.ADD, registers or [self.constant(0.0)])

    def add(self, expression: sympy.Expr, places: Mapping[sympy.Symbol, int]) -> int:
        """The register that will hold the expression's value."""
        if not expression.args:
            return (
                places[expression] if expression.is_Symbol else self.constant(constant(expression))
            )
        if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp < 6:
            return self._folded(
                Operation.MULTIPLY, [self.add(expression.base, places)] * int(expression.exp)
            )
        operands = [self.add(argument, places) for argument in expression.args]
        operation = OPERATION_OF[expression.func]
        return (
            self._folded(operation, operands)
            if len(operands) > 1
            else self._step(operation, operands[0], 0)
        )

    def finish(self) -> tuple[np.ndarray, Array]:
        """The steps and the registers."""
        return np.array(self._steps, dtype=np.int64).reshape(-1, 4), np.array(self._registers)


_operate = numba.njit(forceinline=True, **_NUMBA_OPTIONS)(operate)


@numba.njit(**_NUMBA_OPTIONS)  # type: ignore[untyped-decorator]
def _run(steps: Any, registers: Any) -> None:
    for index in range(len(steps)):
        first, second = registers[steps[index, 1]], registers[steps[index, 2]]
        registers[steps[index, 3]] = _operate(steps[index, 0], first, second)


def _advance(steps: Any, registers: Any, rates: Any, stages: Any, end: float) -> bool:
    """Integrate to `end` the states that follow the time in the registers, and evaluate there.

    `rates` are the registers of their derivatives. Returns False if the solution escapes.
    """
    count, time = len(rates), registers[0]
    start, size = stages[6], end - time
    for _ in range(_MOST_STEPS):
        if time >= end:
            _run(steps, registers)
            return True
        is_last = size >= end - time
        size = min(size, end - time)
        for i in range(count):
            start[i] = registers[1 + i]
        for stage in range(7):
            for i in range(count):
                value = start[i]
                for earlier in range(stage):
                    value += size * _WEIGHTS[stage, earlier] * stages[earlier, i]
                registers[1 + i] = value
            if stage < 6:
                registers[0] = time + size * _TIMES[stage]
                _run(steps, registers)
                for i in range(count):
                    stages[stage, i] = registers[rates[i]]
        worst = 0.0
        for i in range(count):
            error = 0.0
            for stage in range(6):
                error += size * (_WEIGHTS[6, stage] - _WEIGHTS[7, stage]) * stages[stage, i]
            error = abs(error) / (_TOLERANCE * (1e-2 + abs(start[i])))
            worst = max(worst, error) if error < math.inf else 1e12
        if worst <= 1:
            time = end if is_last else time + size
        else:
            for i in range(count):
                registers[1 + i] = start[i]
        registers[0] = time
        size *= min(4.0, max(0.1, 0.9 * (worst + 1e-12) ** -0.2))
    return False


try:
    advance = numba.njit(cache=True, **_NUMBA_OPTIONS)(_advance)
except RuntimeError:  # no folder for the cache can be written
    advance = numba.njit(**_NUMBA_OPTIONS)(_advance)
