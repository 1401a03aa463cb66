"""Families: kinds that differ only in the values of their parameters, and can share one proof."""

from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

from ccm_model._network import Kind


def family_key(kind: Kind) -> Hashable:
    """All that kinds must have in common to share a law. A base's law rests on its numbers."""
    if kind.gear or kind.type.is_base:
        return object()
    ranges = kind.region, kind.relative_region, kind.input_limits, kind.disturbance_bounds
    return *ranges, kind.timing, tuple(kind.channels.items()), kind.wheelbase, kind.quirks


@lru_cache(maxsize=256)
def hull_of(kinds: tuple[Kind, ...]) -> Kind:
    """One kind for these of one family. A parameter in which they differ becomes a range."""
    if len(kinds) == 1:
        return kinds[0]
    columns = {name: [kind.parameters[name] for kind in kinds] for name in kinds[0].parameters}
    ranges = {name: (min(values), max(values)) for name, values in columns.items()}
    return replace(
        kinds[0],
        parameters={name: low for name, (low, high) in ranges.items() if low == high},
        varying={name: (low, high) for name, (low, high) in ranges.items() if low < high},
    )
