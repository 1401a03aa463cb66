"""Small compiled routines on raw pointers, where slices and reference counts would cost most."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from ccm_node_controller._packing import ACTIVE, FEATURES, METRIC_HEAD, NUMBERS, SIZE, TABLE_HEAD

Pointer: TypeAlias = Any
F = TypeVar("F", bound=Callable[..., Any])
# NaN and infinity must keep their meaning: the safety rules test for them.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: F) -> F:
    """A routine that only other compiled code calls."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """A routine that Python calls. It is compiled once for each machine, and cached on disk."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, numba.njit(**_OPTIONS)(function))


@intrinsic  # type: ignore[untyped-decorator]
def at(_typing: Any, source: Any, offset: Any) -> Any:
    """A pointer `offset` elements into a contiguous array, or past another pointer."""

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(source, types.Array):
            start = cgutils.create_struct_proxy(source)(context, builder, value=start).data
        return builder.gep(start, [arguments[1]])

    return types.CPointer(source.dtype)(source, types.int64), build


@inlined
def fill(target: Pointer, count: int, value: float) -> None:
    for index in range(count):
        target[index] = value


@inlined
def copy(target: Pointer, source: Pointer, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inlined
def dot(first: Pointer, second: Pointer, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@inlined
def features_at(metric: Pointer, numbers: Pointer, state: Pointer, out: Pointer) -> None:
    kinds = at(metric, METRIC_HEAD + metric[ACTIVE])
    scaling = at(numbers, metric[NUMBERS] + 2 * metric[SIZE])
    for index in range(metric[FEATURES]):
        value = state[kinds[2 * index]]
        if kinds[2 * index + 1] == 1:
            value = math.sin(value)
        elif kinds[2 * index + 1] == 2:
            value = math.cos(value)
        out[index] = (value - scaling[2 * index]) * scaling[2 * index + 1]


@inlined
def add_table(
    table: Pointer, numbers: Pointer, features: Pointer, monomials: Pointer, out: Pointer
) -> None:
    """Add a table's value to `out`."""
    steps, coefficients = at(table, TABLE_HEAD), at(numbers, table[2])
    monomials[0] = 1.0
    for index in range(table[1]):
        monomials[index + 1] = monomials[steps[2 * index]] * features[steps[2 * index + 1]]
    places = at(steps, 2 * table[1])
    for index in range(table[0]):
        out[places[2 * index + 1]] += coefficients[index] * monomials[places[2 * index]]


@inlined
def factorise(matrix: Pointer, size: int) -> bool:
    """L D L^T in place from the lower triangle, with 1 / D on the diagonal; False if indefinite."""
    for row in range(size):
        line = at(matrix, row * size)
        for column in range(row):
            line[column] -= dot(line, at(matrix, column * size), column)
        pivot = line[row]
        for column in range(row):
            scaled = line[column] * matrix[column * size + column]
            pivot -= scaled * line[column]
            line[column] = scaled
        if not 0.0 < pivot < math.inf:
            return False
        line[row] = 1.0 / pivot
    return True


@inlined
def substitute(factors: Pointer, size: int, vector: Pointer) -> None:
    """Solve in place with the result of `factorise`."""
    for row in range(1, size):
        vector[row] -= dot(at(factors, row * size), vector, row)
    for row in range(size):
        vector[row] *= factors[row * size + row]
    for row in range(size - 1, 0, -1):
        for column in range(row):
            vector[column] -= factors[row * size + column] * vector[row]
