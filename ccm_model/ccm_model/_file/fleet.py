"""The `fleet` shorthand: topologies, and values that differ from agent to agent."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import accumulate, combinations

import numpy as np

from ccm_core.internal import size_limits, unknown_name
from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode

FLEET_KEYS = ("type", "count", "topology", "parameters", "initial", "reference")
TOPOLOGIES = ("path", "ring", "star", "grid", "complete")
_FEW = 100  # agents, for which exact arithmetic takes no time


def read_count(node: YamlNode) -> int:
    count = Formula(node).value()
    if count.denominator != 1 or count < 1:
        node.fail("expected a whole number of agents, at least 1")
    if count > size_limits.AGENTS:
        node.fail(f"over the limit of {size_limits.AGENTS:,} agents")
    return int(count)


def read_topology(node: YamlNode, count: int) -> list[list[int]]:
    """The neighbours of each agent, by index. Links are mutual."""
    name = node.text()
    if name not in TOPOLOGIES:
        node.fail(unknown_name("topology", name, TOPOLOGIES))
    if name == "complete":
        if count > size_limits.COMPLETE_AGENTS:
            node.fail(f"over the limit of {size_limits.COMPLETE_AGENTS} agents for this topology")
        edges = list(combinations(range(count), 2))
    elif name == "star":
        edges = [(0, index) for index in range(1, count)]
    else:
        width = math.isqrt(count - 1) + 1 if name == "grid" else count
        edges = [(index - 1, index) for index in range(1, count) if index % width]
        edges += [(index - width, index) for index in range(width, count)]
        if name == "ring" and count > 2:
            edges.append((0, count - 1))
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in edges:
        neighbours[first].append(second)
        neighbours[second].append(first)
    return [sorted(heard) for heard in neighbours]


def read_series(
    node: YamlNode, kind: str, valid: Collection[str], count: int
) -> list[dict[str, Fraction]]:
    """Each agent's values: one for all, a list, {from, to}, or a formula in i = 1..n."""
    columns = {name: _series(entry, count) for name, entry in node.mapping(kind, valid).items()}
    return [{name: column[index] for name, column in columns.items()} for index in range(count)]


def read_initial(
    node: YamlNode, states: Sequence[str], count: int, is_exact: bool
) -> list[tuple[float, ...]]:
    """Each agent's initial states. Exact arithmetic is for those that a design has to repeat."""
    columns = np.zeros((count, len(states)))
    indices = {"i": np.arange(1.0, count + 1), "n": np.full(count, float(count))}
    for name, entry in node.mapping("state", states).items():
        column = columns[:, states.index(name)]
        is_quick = entry.is_text and not is_exact and count > _FEW
        column[:] = Formula(entry, ("i", "n")).approximate(indices) if is_quick else np.nan
        if not np.isfinite(column).all():
            column[:] = _series(entry, count)
    return list(map(tuple, columns.tolist()))


def _series(node: YamlNode, count: int) -> list[Fraction]:
    if node.is_list:
        if len(node.elements()) != count:
            node.fail(f"expected {count} values, one for each agent; found {len(node.elements())}")
        return [Formula(element).value() for element in node.elements()]
    if node.is_text or node.is_empty:
        formula = Formula(node, ("i", "n"))
        return [formula.value({"i": Fraction(i + 1), "n": Fraction(count)}) for i in range(count)]
    node.mapping(valid=("from", "to"))
    first, last = (Formula(node.require(key)).value() for key in ("from", "to"))
    step = (last - first) / max(count - 1, 1)
    return list(accumulate([step] * (count - 1), initial=first))
