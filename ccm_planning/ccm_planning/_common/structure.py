"""What the structure of a type's dynamics says of its variables."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
import sympy
from scipy.sparse import csgraph, csr_array

from ccm_core.internal import TURNING_FIELDS, Array, Range
from ccm_model.internal import AgentType, Kind, float_ranges, region_of, symbol

_HEADINGS = ("yaw", "psi", "heading")


def ranges_of(kind: Kind) -> dict[str, Range]:
    """The region of each state, and then the limits of each input."""
    ranges = [*region_of(kind), *float_ranges(kind.input_limits)]
    return dict(zip(kind.type.states + kind.type.inputs, ranges, strict=True))


@lru_cache(maxsize=64)
def angles_of(type_: AgentType) -> frozenset[str]:
    """The states that are angles: adding 2 pi to one changes no rate."""
    terms = [*type_.rates, *type_.sums.values()]

    def is_angle(name: str) -> bool:
        uses = [(term, v) for term in terms for v in (symbol(0, name), symbol(1, name))]
        uses = [(term, v) for term, v in uses if term.has(v)]
        if not uses:
            return name in _HEADINGS
        return all(term.xreplace({v: v + 2 * sympy.pi}) == term for term, v in uses)

    fields = dict(zip(type_.states, type_.drive.odometry, strict=True)) if type_.drive else {}
    return frozenset(s for s in type_.states if fields.get(s) in TURNING_FIELDS or is_angle(s))


@lru_cache(maxsize=64)
def _uses(type_: AgentType) -> Array:
    """The incidence matrix: a row for each rate, and a column for each state and then input."""
    rates = [rate.xreplace(dict(type_.sums)) for rate in type_.rates]
    names = [symbol(0, name) for name in type_.states + type_.inputs]
    return np.array([[float(rate.has(name)) for name in names] for rate in rates])


@lru_cache(maxsize=64)
def _depths(type_: AgentType) -> dict[str, float]:
    """How many integrations lie between an input and each variable."""
    count, names = len(type_.states), type_.states + type_.inputs
    graph = np.vstack([_uses(type_), np.zeros((len(type_.inputs), len(names)))])
    steps = csgraph.shortest_path(graph, unweighted=True)[:, count:]
    return dict(zip(names, steps.min(axis=1, initial=np.inf).tolist(), strict=True))


@lru_cache(maxsize=64)
def outputs_among(type_: AgentType, given: tuple[str, ...]) -> tuple[str, ...]:
    """The given variables that the inputs can set independently, positions first.

    Their system matrix [A - sI, B; C, 0] has full structural rank. The others follow from them.
    """
    names, uses, depths = (type_.states + type_.inputs, _uses(type_), _depths(type_))
    rows = uses + np.eye(*uses.shape)
    is_used = {name: np.delete(uses[:, k], np.s_[k : k + 1]).any() for k, name in enumerate(names)}
    chosen = []
    for name in sorted(given, key=lambda n: (is_used[n], -depths[n], names.index(n))):
        more = np.vstack([rows, np.eye(len(names))[names.index(name)]])
        if csgraph.structural_rank(csr_array(more)) == len(more):
            rows = more
            chosen.append(name)
    return tuple(name for name in given if name in chosen) or given


def are_positions(type_: AgentType, given: Collection[str]) -> bool:
    """Whether time scaling these variables keeps the path, as none is a speed or a force."""
    names, uses, depths = (type_.states + type_.inputs, _uses(type_), _depths(type_))
    return set(given) <= set(type_.states) and not any(
        uses[row, names.index(name)] and depths[name] < depths[state] < np.inf
        for name in set(given) - angles_of(type_)
        for row, state in enumerate(type_.states)
        if state not in given
    )


def velocities_of(type_: AgentType, positions: Collection[str]) -> list[str]:
    """The variables that make up the speed along a path through these positions."""
    fields = dict(zip(type_.states, type_.drive.odometry, strict=True)) if type_.drive else {}
    rates = {type_.rates[type_.states.index(name)] for name in positions if name in type_.states}
    direct = [name for name in type_.states + type_.inputs if symbol(0, name) in rates]
    return direct or [name for name, field in fields.items() if field.startswith("linear")]
