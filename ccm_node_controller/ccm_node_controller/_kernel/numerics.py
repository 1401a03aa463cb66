"""Small compiled routines on raw pointers, where slices and reference counts would cost most."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from ccm_node_controller._kernel.packing import (
    ACTIVE,
    FEATURES,
    METRIC_HEAD,
    NUMBERS,
    SIZE,
    TABLE_HEAD,
)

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
    run = at(steps, 2 * table[1])
    for _ in range(table[0]):
        value, target = monomials[run[0]], at(out, run[1])
        for index in range(run[2]):
            target[index] += coefficients[index] * value
        coefficients, run = at(coefficients, run[2]), at(run, 3)


@inlined
def _factorise_three(m: Pointer) -> bool:
    """From the leading minors, so that no division waits for another.

    False leaves the matrix as it was: it is indefinite, or its products would leave the range.
    """
    a, b, c, d, e, f = m[0], m[3], m[4], m[6], m[7], m[8]
    minor, mixed = a * c - b * b, a * e - b * d
    whole = minor * (a * f - d * d) - mixed * mixed
    if not (a > 1e-60 and minor > 1e-120 and 1e-240 < whole < 1e240):
        return False
    first, second = 1.0 / a, 1.0 / minor
    m[0], m[4], m[8] = first, a * second, a * minor / whole
    m[3], m[6], m[7] = b * first, d * first, mixed * second
    return True


@inlined
def factorise(matrix: Pointer, size: int) -> bool:
    """L D L^T in place from the lower triangle, with 1 / D on the diagonal; False if indefinite."""
    if size == 3 and _factorise_three(matrix):
        return True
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
    if size == 3:
        x = vector[0]
        y = vector[1] - factors[3] * x
        z = (vector[2] - factors[6] * x - factors[7] * y) * factors[8]
        y = y * factors[4] - factors[7] * z
        vector[0], vector[1], vector[2] = x * factors[0] - factors[6] * z - factors[3] * y, y, z
        return
    for row in range(1, size):
        vector[row] -= dot(at(factors, row * size), vector, row)
    for row in range(size):
        vector[row] *= factors[row * size + row]
    for row in range(size - 1, 0, -1):
        for column in range(row):
            vector[column] -= factors[row * size + column] * vector[row]
