"""What a type's dynamics say of each column: whether it is an angle, and whether it is needed."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
import sympy
from scipy.sparse import csgraph, csr_array

from ccm_core.internal import TURNING_FIELDS, Array
from ccm_model.internal import AgentType, symbol

_HEADINGS = ("yaw", "psi", "heading")


@lru_cache(maxsize=64)
def angles_of(own: AgentType) -> frozenset[str]:
    """The states of which a whole turn changes nothing."""
    terms = [*own.rates, *own.sums.values()]

    def is_angle(name: str) -> bool:
        uses = [(term, v) for term in terms for v in (symbol(0, name), symbol(1, name))]
        uses = [(term, v) for term, v in uses if term.has(v)]
        if not uses:
            return name in _HEADINGS
        return all(term.xreplace({v: v + 2 * sympy.pi}) == term for term, v in uses)

    fields = dict(zip(own.states, own.drive.odometry, strict=True)) if own.drive else {}
    return frozenset(s for s in own.states if fields.get(s) in TURNING_FIELDS or is_angle(s))


@lru_cache(maxsize=64)
def _uses(own: AgentType) -> Array:
    """A row for each state's rate, and a column for each state and then each input."""
    rates = [rate.xreplace(dict(own.sums)) for rate in own.rates]
    names = [symbol(0, name) for name in own.states + own.inputs]
    return np.array([[float(rate.has(name)) for name in names] for rate in rates])


@lru_cache(maxsize=64)
def _depths(own: AgentType) -> dict[str, float]:
    """How many integrations lie between an input and each variable."""
    count, names = len(own.states), own.states + own.inputs
    graph = np.vstack([_uses(own), np.zeros((len(own.inputs), len(names)))])
    steps = csgraph.shortest_path(graph, unweighted=True)[:, count:]
    return dict(zip(names, steps.min(axis=1, initial=np.inf).tolist(), strict=True))


@lru_cache(maxsize=64)
def outputs_among(own: AgentType, given: tuple[str, ...]) -> tuple[str, ...]:
    """Those that the inputs can set freely, positions first. The others follow from them.

    That is so if the system matrix [A - sI, B; C, 0] has full structural rank.
    """
    names, uses, depths = own.states + own.inputs, _uses(own), _depths(own)
    rows = uses + np.eye(*uses.shape)
    is_used = {name: np.delete(uses[:, k], np.s_[k : k + 1]).any() for k, name in enumerate(names)}
    chosen = []
    for name in sorted(given, key=lambda n: (is_used[n], -depths[n], names.index(n))):
        more = np.vstack([rows, np.eye(len(names))[names.index(name)]])
        if csgraph.structural_rank(csr_array(more)) == len(more):
            rows = more
            chosen.append(name)
    return tuple(name for name in given if name in chosen) or given


def are_places(own: AgentType, given: Collection[str]) -> bool:
    """Whether going through these values more slowly keeps the path: none is a speed or a force."""
    names, uses, depths = own.states + own.inputs, _uses(own), _depths(own)
    return set(given) <= set(own.states) and not any(
        uses[row, names.index(name)] and depths[name] < depths[state] < np.inf
        for name in set(given) - angles_of(own)
        for row, state in enumerate(own.states)
        if state not in given
    )


def velocities_of(own: AgentType, places: Collection[str]) -> list[str]:
    """The variables that make up the speed along a path through these places."""
    fields = dict(zip(own.states, own.drive.odometry, strict=True)) if own.drive else {}
    rates = {own.rates[own.states.index(name)] for name in places if name in own.states}
    direct = [name for name in own.states + own.inputs if symbol(0, name) in rates]
    return direct or [name for name, field in fields.items() if field.startswith("linear")]
