"""A design's W and Y as text that sympy can read."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod
from typing import Any

from ccm_core import Design
from ccm_core.internal import DesignData, Exponents, Feature, PolynomialTable, content_of

_Terms = dict[tuple[int, int, Exponents], Fraction]


def export(design: Design) -> dict[str, Any]:
    """{"agents": {name: {"W": [[...]], "Y": {name: [[...]]}}}}, with states `<agent>__<state>`.

    An agent with a reverse gear has that gear's W and Y under "reverse". One whose inputs ccm has
    changed has, under "new_inputs", the states whose rates the rows of Y set.
    """
    content = content_of(design)
    agents = {name: _agent(content, name) for name in content.members}
    for name, entry in agents.items():
        if rows := content.law(name).changed_rows:
            entry["new_inputs"] = [content.law(name).metric.states[row] for row in rows]
        if reverse := content.law(name).reverse:
            alone = {name: replace(content.members[name], law=0, neighbours=())}
            entry["reverse"] = _agent(replace(content, laws=(reverse,), members=alone), name)
    return {"agents": agents}


def _agent(content: DesignData, name: str) -> dict[str, Any]:
    law, member = content.law(name), content.members[name]
    own = [_text(content, [name], table) for table in (_times(law.rho, law.direction), law.y)]
    gains = {}
    for other in member.neighbours:
        link = content.links[member.law, content.members[other].law]
        own.append(_text(content, [name, other], _times(link.rho, law.direction)))
        gains[other] = _joined([_text(content, [name, other], link.y)])
    gains = {name: _joined(own), **gains}
    y = {key: block for key, block in gains.items() if any(e != "0" for r in block for e in r)}
    return {"W": _joined([_text(content, [name], law.metric.w)]), "Y": y}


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
        (k, comb(power, k) * (-feature.centre) ** (power - k) / feature.scale**power)
        for k in range(power + 1)
    )
    return [(k, value) for k, value in pairs if value]


def _text(
    content: DesignData, agents: Sequence[str], table: PolynomialTable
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
            terms[key] = terms.get(key, 0) + value * prod(factor for _, factor in choice)
    entries: list[list[list[str]]] = [[[] for _ in range(table.columns)] for _ in range(table.rows)]
    for (row, column, exponents), value in sorted(terms.items()):
        powers = zip(names, exponents, strict=True)
        factors = (n if power == 1 else f"{n}**{power}" for n, power in powers if power)
        entries[row][column] += ["*".join((repr(float(value)), *factors))] * bool(value)
    return entries


def _joined(parts: Sequence[list[list[list[str]]]]) -> list[list[str]]:
    return [
        [
            " + ".join(t for terms in entry for t in terms).replace("+ -", "- ") or "0"
            for entry in zip(*rows, strict=True)
        ]
        for rows in zip(*parts, strict=True)
    ]
