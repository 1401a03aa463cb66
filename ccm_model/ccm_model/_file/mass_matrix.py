"""A type's `mass_matrix`: M d[v]/dt = rhs, solved as adj(M) rhs / det(M) in each coupled block."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NoReturn

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model._evaluation import intervals
from ccm_model._evaluation.floats import evaluate
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Kind
from ccm_model._symbols import split_symbol, symbol

_MAX_COUPLED_ROWS = 5  # in one block, whose inverse is written out by cofactors
_SAMPLES = 256  # points in each round of the search for a singularity
_ROUNDS = 16  # of that search, each on a smaller box
_NEARNESS = 1e-6  # of the region's width: the box about the best point that intervals check
_Names = tuple[str, ...]


class MassMatrix:
    def __init__(
        self, node: YamlNode, states: _Names, parse: Callable[[YamlNode], sympy.Expr]
    ) -> None:
        self._node, rows = node, node.mapping("state", states)
        self._entries: dict[tuple[str, str], sympy.Expr] = {}
        for name, row in rows.items():
            if not row.is_list or len(row.elements()) != len(rows):
                row.fail(f"expected a list with one entry for each of {', '.join(rows)}")
            for column, element in zip(rows, row.elements(), strict=True):
                self._entries[name, column] = parse(element)
        self._minor = cache(self._expanded_minor)
        self._blocks = self._coupled(tuple(rows))
        for block in self._blocks:
            if len(block) > _MAX_COUPLED_ROWS:
                node.fail(
                    f"it couples {len(block)} rows, over the limit of {_MAX_COUPLED_ROWS}: "
                    + ", ".join(block)
                )
            if self._minor(block, block) == 0:
                self._fail(block, "is singular", {})

    def _coupled(self, names: _Names) -> list[_Names]:
        groups = {name: {name} for name in names}
        for (row, column), entry in self._entries.items():
            if entry != 0:
                joined = groups[row] | groups[column]
                groups |= dict.fromkeys(joined, joined)
        return list(dict.fromkeys(tuple(n for n in names if n in g) for g in groups.values()))

    def _expanded_minor(self, rows: _Names, columns: _Names) -> sympy.Expr:
        """A minor, by Laplace expansion along its first row. The entries are not simplified."""
        if not rows:
            return sympy.S.One
        terms = (
            (-1) ** k * self._entries[rows[0], name] * self._minor(rows[1:], _without(columns, k))
            for k, name in enumerate(columns)
        )
        return sympy.Add(*terms)

    def solved(self, forces: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
        """The rate of every state, from the right-hand sides."""
        rates = dict(forces)
        for block in self._blocks:
            others = [_without(block, k) for k in range(len(block))]
            for i, state in enumerate(block):
                terms = (
                    (-1) ** (i + j) * self._minor(others[j], others[i]) * forces[name]
                    for j, name in enumerate(block)
                )
                rates[state] = sympy.Add(*terms) / self._minor(block, block)
        return rates

    def check(self, kind: Kind) -> None:
        """Refuse a matrix if a search finds a point of the region where it has no inverse."""
        if not self._blocks:
            return
        region = {symbol(0, n): r for n, r in zip(kind.type.states, kind.region, strict=True)}
        fixed = {symbol(0, name): intervals.interval(v) for name, v in kind.parameters.items()}
        whole = {
            v: intervals.interval(*r) if r else intervals.WHOLE_LINE for v, r in region.items()
        }
        for block in self._blocks:
            determinant = self._minor(block, block)
            if not _may_vanish(determinant, fixed | whole):
                continue
            moving = [v for v in region if v in determinant.free_symbols]
            # A state with no range is searched over a full turn each way.
            ranges = [region[v] or (-2 * np.pi, 2 * np.pi) for v in moving]
            low, high = np.array(ranges, dtype=float).reshape(-1, 2).T
            point, value = _nearest_to_singular(determinant, kind, moving, low, high)
            reach = _NEARNESS * (high - low)
            ends = np.clip([point - reach, point + reach], low, high).T.tolist()
            near = dict(zip(moving, map(intervals.iv.mpf, ends), strict=True))
            if _may_vanish(determinant, fixed | near):
                problem = "is singular" if np.isfinite(value) else "has no value"
                rounded = np.where(np.abs(point) < 10 * reach, 0.0, point)
                self._fail(block, problem, dict(zip(moving, rounded, strict=True)))

    def _fail(self, block: _Names, problem: str, point: Mapping[sympy.Symbol, float]) -> NoReturn:
        where = ", ".join(f"{split_symbol(v)[1]} = {value:.4g}" for v, value in point.items())
        self._node.fail(
            f"the matrix of {', '.join(block)} {problem}"
            + f" at {where}; correct it, or keep `region` away from there" * bool(point)
        )


def _without(names: _Names, index: int) -> _Names:
    return names[:index] + names[index + 1 :]


def _may_vanish(expression: sympy.Expr, box: Mapping[sympy.Symbol, intervals.Interval]) -> bool:
    try:
        return 0 in intervals.evaluate(expression, box)
    except intervals.UndefinedError:
        return True


def _nearest_to_singular(
    determinant: sympy.Expr, kind: Kind, moving: list[sympy.Symbol], low: Array, high: Array
) -> tuple[Array, float]:
    """Where the determinant is nearest to zero or has no value, and its value there."""
    numbers = {symbol(0, name): float(value) for name, value in kind.parameters.items()}
    generator, best, reach = np.random.default_rng(0), (low + high) / 2, 0.6 * (high - low)
    line = np.empty((0, len(moving)))
    for _ in range(_ROUNDS):
        around = best + reach * generator.uniform(-1, 1, (_SAMPLES, len(moving)))
        points = line if len(line) else np.vstack([best, around.clip(low, high)])
        values = evaluate(determinant, numbers | dict(zip(moving, points.T, strict=True)))
        values = np.broadcast_to(values, len(points))
        index = int(np.nan_to_num(np.abs(values), nan=-1.0).argmin())
        best, reach = points[index], reach * 0.4
        if not values[index] or np.isnan(values[index]):
            break
        if (is_across := np.sign(values) == -np.sign(values[index])).any():
            distances = np.where(is_across, np.abs(points - best).sum(axis=1), np.inf)
            line = np.linspace(best, points[distances.argmin()], _SAMPLES)
    return best, float(values[index])
