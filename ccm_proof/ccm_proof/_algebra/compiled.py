"""Compiling the few loops that NumPy cannot run quickly."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from ccm_core.internal import cached_if_possible

F = TypeVar("F", bound=Callable[..., Any])
# Fusing a product with a sum only leaves a rounding out, so error bounds still hold.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


def compiled(function: F) -> F:
    return cached_if_possible(numba.njit, function, **_OPTIONS)
