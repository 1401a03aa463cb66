"""A design's W and Y as text that sympy can read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ccm_core import Design
from ccm_core.internal import (
    Array,
    DesignData,
    Exponents,
    Feature,
    PolynomialTable,
    content_of,
    slices,
)
from ccm_model.internal import network_of
from ccm_proof.internal import CASCADE, GROUP, Part, StatedValues, groups_of, joint_metric, parts_of

_Terms = dict[tuple[int, int, Exponents], Fraction]


def export(design: Design) -> dict[str, Any]:
    """{"agents": {name: {"W": [[...]], "Y": {name: [[...]]}}}}, with states `<agent>__<state>`.

    An agent with a reverse gear has that gear's W and Y under "reverse". One whose inputs ccm has
    changed has, under "new_inputs", the states whose rates the rows of Y set.

    Where the proof has a `structure`, each agent names it. In a cascade W and Y carry the stage's
    weight. In a group, "W_with" has the blocks of W between the agent and each other member.
    """
    content = content_of(design)
    agents: dict[str, Any] = {}
    for part in parts_of(content, network_of(content)) if _has_structure(content) else ():
        agents |= _with_structure(part)
    agents = {name: agents.get(name) or _agent(content, name) for name in content.members}
    for name, entry in agents.items():
        if rows := content.law(name).changed_rows:
            entry["new_inputs"] = [content.law(name).metric.states[row] for row in rows]
        if reverse := content.law(name).reverse:
            alone = {name: replace(content.members[name], law=0, neighbours=())}
            entry["reverse"] = _agent(replace(content, laws=(reverse,), members=alone), name)
    return {"agents": agents}


def _has_structure(content: DesignData) -> bool:
    proofs = (part["proof"] for part in content.proof.get("parts", []).elements())
    return any(proof.get("structure", "").text() for proof in (content.proof, *proofs))


def _with_structure(part: Part) -> dict[str, dict[str, Any]]:
    content, structure = part.content, StatedValues(part.content).structure
    if structure == GROUP:
        agents = {n: own for names in groups_of(part.network) for n, own in _group(part, names)}
    else:
        factors = {name: member.amplification for name, member in content.members.items()}
        is_weighted = structure == CASCADE and math.isfinite(max(factors.values()))
        agents = {n: _agent(content, n, factors if is_weighted else {}) for n in content.members}
    return {name: own | {"structure": structure} for name, own in agents.items() if structure}


def _group(part: Part, names: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The tables have each gain K times one block of W; the group's Y is K times all of it."""
    content, w = part.content, joint_metric(part, names)
    parts = slices({name: len(content.law(name).metric.states) for name in names})

    def blocks(rows: Array) -> dict[str, list[list[str]]]:
        return {n: [[*map(repr, row)] for row in rows[:, own].tolist()] for n, own in parts.items()}

    for name in names:
        law, index = content.law(name), content.members[name].law
        gain = np.zeros((len(law.inputs), len(w)))
        for other, own in parts.items():
            table = law.y if other == name else content.links[index, content.members[other].law].y
            inverse = np.linalg.inv(w[own, own])
            for (row, column, _), value in table.terms.items():
                gain[row] += float(value) * inverse[column] @ w[own]
        others = blocks(w[parts[name]])
        yield (
            name,
            {"W": others.pop(name), "W_with": others, "Y": blocks(gain) if law.inputs else {}},
        )


def _agent(content: DesignData, name: str, factors: Mapping[str, float] = {}) -> dict[str, Any]:
    """`factors` multiply the blocks in each agent's columns."""
    law, member, factor = content.law(name), content.members[name], factors.get(name, 1)
    own = [
        _text(content, [name], table, factor) for table in (_times(law.rho, law.direction), law.y)
    ]
    gains = {}
    for other in member.neighbours:
        link = content.links[member.law, content.members[other].law]
        own.append(_text(content, [name, other], _times(link.rho, law.direction), factor))
        gains[other] = _joined([_text(content, [name, other], link.y, factors.get(other, 1))])
    gains = {name: _joined(own), **gains}
    y = {key: block for key, block in gains.items() if any(e != "0" for r in block for e in r)}
    return {"W": _joined([_text(content, [name], law.metric.w, factor)]), "Y": y}


def _times(rho: PolynomialTable, direction: PolynomialTable) -> PolynomialTable:
    terms: _Terms = {}
    for ((_, _, first), a), ((row, column, second), b) in product(
        rho.terms.items(), direction.terms.items()
    ):
        padded = second + (0,) * (len(first) - len(second))
        key = (row, column, tuple(map(sum, zip(first, padded, strict=True))))
        terms[key] = terms.get(key, 0) + a * b
    return PolynomialTable(direction.rows, direction.columns, terms)


@cache
def _unscaled(feature: Feature, power: int) -> list[tuple[int, Fraction]]:
    """((v - centre) / scale)^power as (exponent of v, coefficient)."""
    pairs = (
        (k, math.comb(power, k) * (-feature.centre) ** (power - k) / feature.scale**power)
        for k in range(power + 1)
    )
    return [(k, value) for k, value in pairs if value]


def _text(
    content: DesignData, agents: Sequence[str], table: PolynomialTable, factor: float
) -> list[list[list[str]]]:
    """The terms of each entry, in the agents' states rather than in their features."""
    features, names = [], []
    for agent in agents:
        metric = content.law(agent).metric
        for feature in metric.features:
            state = f"{agent}__{metric.states[feature.state]}"
            features.append(feature)
            function = feature.function
            names.append(state if function == "identity" else f"{function}({state})")
    terms: _Terms = {}
    for (row, column, exponents), value in table.terms.items():
        for choice in product(*map(_unscaled, features, exponents)):
            key = (row, column, tuple(power for power, _ in choice))
            terms[key] = terms.get(key, 0) + value * math.prod(weight for _, weight in choice)
    entries: list[list[list[str]]] = [[[] for _ in range(table.columns)] for _ in range(table.rows)]
    for (row, column, exponents), value in sorted(terms.items()):
        powers = zip(names, exponents, strict=True)
        factors = (n if power == 1 else f"{n}**{power}" for n, power in powers if power)
        entries[row][column] += ["*".join((repr(float(value) * factor), *factors))] * bool(value)
    return entries


def _joined(parts: Sequence[list[list[list[str]]]]) -> list[list[str]]:
    return [
        [
            " + ".join(t for terms in entry for t in terms).replace("+ -", "- ") or "0"
            for entry in zip(*rows, strict=True)
        ]
        for rows in zip(*parts, strict=True)
    ]
