"""What a structure means for the figures of a theorem: weights, overshoot and words."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ccm_core.internal import Array
from ccm_proof._inequalities.layout import CASCADE, CONSENSUS, DIFFUSIVE, GROUP, MAX_SEPARABLE
from ccm_proof._parts import Part
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.cascade import STRING, stages_of
from ccm_proof._structures.group import groups_of, relay_routes

_LARGEST_LOG = 200.0  # of a ratio of weights; a larger one counts as no bound
_MAX_RELAYS = 6  # that are named; the rest are counted


def exponential(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < _LARGEST_LOG else math.inf


def log_weights(part: Part, *claims: str) -> dict[str, float]:
    """Of the agents' energies in a cascade, in a sum that serves each of these claims."""
    stated = StatedValues(part.content)
    gain = max(stated.stage_gain(claim) for claim in claims)
    return stages_of(part.network).log_weights(gain)


def spread(part: Part, structure: str, names: Collection[str]) -> float:
    """The factor that the structure adds to cond W, in the overshoot of these coupled agents."""
    if structure == CASCADE:
        logs = list(map(log_weights(part, "rate").__getitem__, names))
        return exponential(max(logs) - min(logs))
    if structure == CONSENSUS:
        counts = [count for name in names if (count := len(part.network.agents[name].neighbours))]
        return max(counts, default=1) / min(counts, default=1)
    return len(names) if structure == MAX_SEPARABLE else 1.0


def joint_metric(part: Part, names: list[str]) -> Array:
    """The W of a group, in floating point."""
    content, stated = part.content, StatedValues(part.content)
    laws = [content.members[name].law for name in names]
    sizes = [len(content.laws[law].metric.states) for law in laws]
    starts, w = np.cumsum([0, *sizes]), np.zeros((sum(sizes),) * 2)
    for i, first in enumerate(laws):
        for (row, column, _), value in content.laws[first].metric.w.terms.items():
            w[starts[i] + row, starts[i] + column] = value
        for j in range(i + 1, len(laws)):
            block = stated.matrix(f"cross {first},{laws[j]}", [*np.ndindex(sizes[i], sizes[j])])
            for (row, column), entry in block.items():
                place = starts[i] + row, starts[j] + column
                w[place] = w[place[::-1]] = float(entry.terms[0])
    return w


def amplifications(part: Part) -> dict[str, float]:
    """By how much each agent's energy may exceed the decayed sum of all initial energies."""
    stated, found = StatedValues(part.content), dict[str, float]()
    if stated.structure in ("", DIFFUSIVE):
        return dict.fromkeys(part.network.agents, 1.0)
    if stated.structure == CASCADE:
        logs = log_weights(part, "rate", *["tube"] * part.network.has_disturbances)
        top = max(logs.values())
        return {name: exponential(top - own) for name, own in logs.items()}
    for names in groups_of(part.network):
        factor = spread(part, stated.structure, names)
        if stated.structure == CONSENSUS:
            factor *= float(stated.spectrum[1] / stated.spectrum[0]) ** 2
        if stated.structure == GROUP:
            w = joint_metric(part, names)
            owners = np.repeat(names, [len(part.content.law(n).metric.states) for n in names])
            values = np.linalg.eigvals(np.linalg.solve(w * (owners == owners[:, None]), w)).real
            factor = max(float(values.max() / values.min()), 1.0)
        found |= dict.fromkeys(names, factor)
    return found


def _of_cascade(stated: StatedValues) -> Iterator[str]:
    yield (
        f"proved as a cascade, stage by stage. Weighted by the rate, an error grows by at most "
        f"{float(stated.stage_gain('rate')):g} times in a stage; the overshoot compounds that"
    )
    if stated.has_number(f"{STRING} gain"):
        yield (
            f"string gain {float(stated.stage_gain(STRING)):g}, for any length: the L2 norm of the "
            "error in what an agent passes on is at most that times the norm of what it reads, "
            "under continuous feedback and with no error or disturbance of its own"
        )


def _of_groups(part: Part) -> Iterator[str]:
    groups = groups_of(part.network)
    more = f", and so do {len(groups) - 1:,} more groups" * (len(groups) > 1)
    yield f"proved as a group: {', '.join(groups[0])} share one metric{more}"
    relays = [
        f"{name} gets the state of {other} through {via}"
        for names in groups
        for name, routes in (relay_routes(part.network, names) or {}).items()
        for other, via in routes.items()
        if part.content.law(name).inputs
    ]
    if relays:
        more = f"; and {len(relays) - _MAX_RELAYS:,} more" * (len(relays) > _MAX_RELAYS)
        yield f"relayed on the neighbours' state topics: {'; '.join(relays[:_MAX_RELAYS])}{more}"


def structure_notes(part: Part) -> Iterator[str]:
    stated = StatedValues(part.content)
    if stated.structure == CASCADE:
        yield from _of_cascade(stated)
    elif stated.structure == GROUP:
        yield from _of_groups(part)
    elif stated.structure == DIFFUSIVE:
        yield "proved as diffusive coupling: each link has its own inequality, so its sign counts"
    elif stated.structure == MAX_SEPARABLE:
        yield "proved in a max-separable metric: the largest of the agents' energies falls"
    elif stated.structure == CONSENSUS:
        low, high = map(float, stated.spectrum)
        yield (
            "proved as consensus, on differences alone: x* is the leader, or else the agents' "
            "mean, plus any offset. The eigenvalues of the graph's normalised Laplacian are in "
            f"[{low:g}, {high:g}]"
        )
