"""Numba's cache on disk, which only saves time and so must never stop a program."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def cached_if_possible(njit: Callable[..., Any], function: F, **options: Any) -> F:
    """`njit(function)`, cached on disk if there is a folder for that, and room in it."""
    try:
        compiled = njit(cache=True, **options)(function)
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, njit(**options)(function))
    if save := getattr(getattr(compiled, "_cache", None), "save_overload", None):

        def save_if_possible(*entry: Any) -> None:
            try:
                save(*entry)
            except OSError:
                # The index is written first, and may now name the code of an older source.
                for index in Path(compiled.stats.cache_path).glob(f"*.{function.__name__}-*.nbi"):
                    with suppress(OSError):
                        index.unlink()

        compiled._cache.save_overload = save_if_possible
    return cast(F, compiled)
