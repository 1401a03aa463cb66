"""Adaptive Runge-Kutta integration of bytecode. One compiled routine serves every model."""

import math
from typing import Any

import numba
import numpy as np

from ccm_core.internal import cached_if_possible, operate

_TOLERANCE = 1e-10  # the relative local error of a step
_MAX_STEPS = 20_000  # in one call; a solution that needs more is taken to escape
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
    for _ in range(_MAX_STEPS):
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


advance = cached_if_possible(numba.njit, _advance, **_NUMBA_OPTIONS)
