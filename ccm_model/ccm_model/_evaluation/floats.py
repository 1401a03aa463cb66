"""Floating-point evaluation of expressions, for estimates and references; never for a proof."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from ccm_core.internal import Array, Operation
from ccm_model._absolute_value import Magnitude, Sign

FUNCTIONS: dict[type, tuple[Operation, Any]] = {
    sympy.Add: (Operation.ADD, np.add),
    sympy.Mul: (Operation.MULTIPLY, np.multiply),
    sympy.Pow: (Operation.POWER, np.power),
    sympy.sin: (Operation.SIN, np.sin),
    sympy.cos: (Operation.COS, np.cos),
    sympy.tanh: (Operation.TANH, np.tanh),
    sympy.atan: (Operation.ATAN, np.arctan),
    sympy.exp: (Operation.EXP, np.exp),
    sympy.log: (Operation.LOG, np.log),
    Magnitude: (Operation.ABS, np.abs),
    Sign: (Operation.SIGN, np.sign),
}
"""For each sympy function, its opcode and its NumPy function."""
OPERATION_OF = {kind: operation for kind, (operation, _) in FUNCTIONS.items()}
Point = Mapping[sympy.Symbol, float | Array]


@lru_cache(maxsize=4096)
def constant(expression: sympy.Expr) -> float:
    """The value of a number with no arguments; NaN if it is not real."""
    return float(expression) if expression.is_extended_real else np.nan


def evaluate(expression: sympy.Expr, point: Point) -> Any:
    """The value at numbers or arrays; NaN or infinity where there is none."""
    with np.errstate(all="ignore"):
        return _evaluate(expression, point)


def _evaluate(expression: sympy.Expr, point: Point) -> Any:
    if not expression.args:
        return point[expression] if expression.is_Symbol else constant(expression)
    arguments = [_evaluate(argument, point) for argument in expression.args]
    _, function = FUNCTIONS[expression.func]
    return reduce(function, arguments) if len(arguments) > 1 else function(arguments[0])


def evaluate_matrix(
    columns: Sequence[Sequence[sympy.Expr]], point: Point, shape: tuple[int, ...]
) -> Array:
    """A matrix given by its columns; `shape` is that of the samples, then the number of rows."""
    matrix = np.zeros((*shape, len(columns)))
    with np.errstate(all="ignore"):
        for column, entries in enumerate(columns):
            for row, entry in enumerate(entries):
                matrix[..., row, column] = _evaluate(entry, point)
    return matrix
