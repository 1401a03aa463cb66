"""Small compiled routines on raw pointers, where slices and reference counts would cost most.

Even the smallest call `at`, which stops the compiler from unrolling their loops.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba

from ccm_core.internal import cached_if_possible
from ccm_node_controller._kernel.lanes import LANES, at, lanes_at

Pointer: TypeAlias = Any
F = TypeVar("F", bound=Callable[..., Any])
# NaN and infinity must keep their meaning: the safety rules test for them.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: F) -> F:
    """Compile a routine that only other compiled code calls."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a routine that Python calls, once for each machine: it is cached on disk."""
    return cached_if_possible(numba.njit, function, **_OPTIONS)


def sources_digest(*constants: object) -> int:
    """A checksum for kernels to close over: Numba's cache watches only closures and one file."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return zlib.crc32(b"".join(texts) + repr(constants).encode())


@inlined
def fill(target: Pointer, count: int, value: float) -> None:
    for index in range(count):
        at(target, index)[0] = value


@inlined
def copy(target: Pointer, source: Pointer, count: int) -> None:
    for index in range(count):
        target[index] = at(source, index)[0]


@inlined
def dot(first: Pointer, second: Pointer, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * at(second, index)[0]
    return total


@inlined
def padded(count: int) -> int:
    """The length of a row of a matrix that `factorise` takes."""
    return (count + LANES - 1) // LANES * LANES


@compiled
def factorise(matrix: Pointer, size: int, scratch: Pointer) -> bool:
    """Factorise in place as U^T D^-1 U, with 1 / D on the diagonal. False if it is indefinite.

    Only the upper triangle is read, and the rest is overwritten. Rows are `padded`.
    """
    width = padded(size)
    for row in range(size):
        line = at(matrix, row * width)
        for k in range(row):
            scratch[k] = matrix[k * width + row] * matrix[k * width + k]
        for part in range(row // LANES, width // LANES):
            entries = lanes_at(line)[part]
            for k in range(row):
                entries -= scratch[k] * lanes_at(at(matrix, k * width))[part]
            lanes_at(line)[part] = entries
        if not 0.0 < line[row] < math.inf:
            return False
        line[row] = 1.0 / line[row]
    return True


@compiled
def substitute(factors: Pointer, size: int, vector: Pointer) -> None:
    """Solve in place with the result of `factorise`."""
    width = padded(size)
    for row in range(size):
        for k in range(row):
            vector[row] -= factors[k * width + row] * vector[k]
        vector[row] *= factors[row * width + row]
    for row in range(size - 1, -1, -1):
        line = at(factors, row * width + row)
        vector[row] -= line[0] * dot(at(line, 1), at(vector, row + 1), size - 1 - row)
