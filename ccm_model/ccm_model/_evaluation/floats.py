"""Floating-point evaluation of expressions, for estimates and references; never for a proof."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from ccm_core.internal import Array, Operation
from ccm_model._absolute_value import Magnitude, Sign

FUNCTIONS: dict[type, Any] = {
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Pow: np.power,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    sympy.tanh: np.tanh,
    sympy.atan: np.arctan,
    sympy.exp: np.exp,
    sympy.log: np.log,
    Magnitude: np.abs,
    Sign: np.sign,
}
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
Point = Mapping[sympy.Symbol, float | Array]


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
    function = FUNCTIONS[expression.func]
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
