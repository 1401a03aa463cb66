"""Packs metrics and gains into the flat arrays `codes` and `numbers`, as `layout.py` describes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement, compress
from operator import add

import numpy as np

from ccm_core import InputError
from ccm_core.internal import (
    FUNCTIONS,
    Bytecode,
    Exponents,
    Feature,
    Law,
    Link,
    Metric,
    PolynomialTable,
    Range,
    rounding_weights,
)
from ccm_node_controller._kernel.arithmetic import CONSTANT_NUMBERS, REGISTERS, packed
from ccm_node_controller._kernel.layout import CHUNK

_Terms = dict[tuple[int, Exponents], Fraction]


def _flat(table: PolynomialTable) -> _Terms:
    return {(r * table.columns + c, e): value for (r, c, e), value in table.terms.items()}


def _triangle(size: int) -> list[tuple[int, int]]:
    return [(row, column) for column in range(size) for row in range(column, size)]


def _lower_triangle(table: PolynomialTable) -> _Terms:
    places = {entry: index for index, entry in enumerate(_triangle(table.rows))}
    return {(places[r, c], e): value for (r, c, e), value in table.terms.items() if c <= r}


def _powers(size: int, *factors: int) -> Exponents:
    return tuple(map(factors.count, range(size)))


def _times_momentum(triangles: Sequence[_Terms], size: int) -> _Terms:
    entries, units = _triangle(size), [_powers(size, k) for k in range(size)]
    return {
        (index * size + row, exponents + units[column]): value
        for index, triangle in enumerate(triangles)
        for (place, exponents), value in triangle.items()
        for row, column in (entries[place], entries[place][::-1])
    }


def _quadratic_forms(triangles: Sequence[_Terms], size: int) -> _Terms:
    entries = [(_powers(size, *entry), len({*entry})) for entry in _triangle(size)]
    return {
        (index, exponents + entries[place][0]): value * entries[place][1]
        for index, triangle in enumerate(triangles)
        for (place, exponents), value in triangle.items()
    }


def total_count(law: Law) -> int:
    """How many neighbour sums a law cancels."""
    return len(law.equations.summands.results) if law.equations and law.cancels_neighbours else 0


def _derivative(terms: _Terms, features: Sequence[Feature], state: int) -> _Terms:
    """The derivative with respect to a state. A sine's feature is followed by its cosine's."""
    result: _Terms = defaultdict(Fraction)
    for (position, exponents), value in terms.items():
        for index, (feature, power) in enumerate(zip(features, exponents, strict=True)):
            if feature.state != state or not power:
                continue
            lowered = [e - (k == index) for k, e in enumerate(exponents)]
            slope = value * power / feature.scale
            if feature.function == "identity":
                result[position, tuple(lowered)] += slope
                continue
            partner, sign = (index + 1, 1) if feature.function == "sin" else (index - 1, -1)
            result[position, tuple(lowered)] += sign * slope * features[partner].centre
            lowered[partner] += 1
            result[position, tuple(lowered)] += sign * slope * features[partner].scale
    return {key: value for key, value in result.items() if value}


def rho_bound(law: Law, heard: Metric, link: Link) -> float:
    """An upper bound on a link's term of rho over the region; NaN if it has none."""
    bounded = [
        feature.function != "identity" or np.isfinite(metric.region[feature.state]).all()
        for metric in (law.metric, heard)
        for feature in metric.features
    ]
    if not all(bounded[index] for index in link.rho.used_features()):
        return np.nan
    signed = ((v, any(e % 2 for e in exponents)) for (_, _, exponents), v in link.rho.terms.items())
    return float(sum(abs(value) if is_odd else max(value, Fraction(0)) for value, is_odd in signed))


class Packer:
    """Appends records; each method returns its record's offset in `codes`."""

    def __init__(self) -> None:
        self.codes: list[int] = []
        self.numbers: list[float] = []
        self.max_monomials, self.max_registers = 1, 0
        self._known: dict[int, int] = {}
        self._known_degrees: dict[int, tuple[int, int]] = {}
        self._links: dict[int, tuple[int, int, int]] = {}
        self._changes: dict[int, tuple[int, int]] = {}
        self._neighbours: dict[tuple[int, int], tuple[int, int]] = {}

    def _record(self, *codes: int) -> int:
        self.codes += codes
        return len(self.codes) - len(codes)

    def _store(self, *numbers: float) -> int:
        self.numbers += numbers
        return len(self.numbers) - len(numbers)

    def _terms(self, terms: _Terms, count: int) -> int:
        order: dict[Exponents, int] = {}
        steps: list[int] = []

        def index_of(exponents: Exponents) -> int:
            if any(exponents) and exponents not in order:
                feature = next(k for k, power in enumerate(exponents) if power)
                earlier = index_of(tuple(e - (k == feature) for k, e in enumerate(exponents)))
                steps.extend((earlier, feature))
                order[exponents] = len(order) + 1
            return order.get(exponents, 0)

        chunks = [dict[int, list[float]]() for _ in range(0, count, CHUNK)]
        for (position, exponents), value in sorted(terms.items()):
            chunk, place = divmod(position, CHUNK)
            chunks[chunk].setdefault(index_of(exponents), [0.0] * CHUNK)[place] = float(value)
        self.max_monomials = max(self.max_monomials, len(order) + 1)
        numbers = self._store(
            *(value for chunk in chunks for row in chunk.values() for value in row)
        )
        codes = (code for chunk in chunks for code in (len(chunk), *chunk))
        return self._record(len(terms), len(order), len(chunks), numbers, *steps, *codes)

    def _table(self, table: PolynomialTable) -> int:
        if id(table) not in self._known:
            self._known[id(table)] = self._terms(_flat(table), table.rows * table.columns)
        return self._known[id(table)]

    def _ranges(self, ranges: Iterable[Range]) -> int:
        return self._store(*(end for ends in ranges for end in ends))

    def metric(self, metric: Metric) -> int:
        if id(metric) in self._known:
            return self._known[id(metric)]
        features, size, w = metric.features, len(metric.states), _lower_triangle(metric.w)
        read = [features[index] for index in metric.w.used_features()]
        used = {(f.state, f.function == "identity") for f in read}
        active = sorted({state for state, _ in used})
        firsts = [_derivative(w, features, state) for state in active]
        pairs = combinations_with_replacement(range(len(active)), 2)
        seconds = [_derivative(firsts[a], features, active[b]) for a, b in pairs]
        numbers = self._ranges(metric.region)
        self._store(*(number for f in features for number in (float(f.centre), float(1 / f.scale))))
        self._store(*rounding_weights(metric))
        kinds: list[int] = []
        for f in features:
            is_used = (f.state, f.function == "identity") in used
            kinds += (f.state, FUNCTIONS.index(f.function), is_used)
        try:
            tables = (
                self._terms(w, size * (size + 1) // 2),
                self._terms(_times_momentum(firsts, size), len(active) * size),
                self._terms(_quadratic_forms(seconds, size), len(seconds)),
            )
        except OverflowError:
            names = ", ".join(metric.states[state] for state in active)
            raise InputError(f"W's derivatives in {names} are too large for doubles") from None
        self._known[id(metric)] = self._record(
            size, len(features), len(active), numbers, *tables, *active, *kinds
        )
        return self._known[id(metric)]

    def _program(self, program: Bytecode, results: Sequence[int], varied: range) -> int:
        codes, constants = packed(program, results, varied)
        codes[CONSTANT_NUMBERS] = self._store(*constants)
        self.max_registers = max(self.max_registers, codes[REGISTERS])
        return self._record(*codes)

    def _change(self, law: Law) -> tuple[int, int]:
        if not (law.equations and law.changed_rows):
            return 0, 0
        if id(law) not in self._changes:
            rates, summands = law.equations.rates, law.equations.summands
            size = len(law.metric.states)
            rows = [rates.results[row] for row in law.changed_rows]
            self._changes[id(law)] = (
                self._program(rates, rows, range(size, size + len(law.inputs))),
                self._program(summands, summands.results[: total_count(law)], range(0)),
            )
        return self._changes[id(law)]

    def _neighbour(self, law: Law, other: Metric) -> tuple[int, int]:
        if (key := (id(law), id(other))) not in self._neighbours:
            ranges = [(i, j, self._store(*ends)) for i, j, ends in law.relative_ranges(other)]
            names = law.equations.others if law.equations and law.cancels_neighbours else ()
            places = [
                other.states.index(n) if n in other.states else ~self._store(other.parameters[n])
                for n in names
            ]
            self._neighbours[key] = (
                self._record(len(ranges), *(code for entry in ranges for code in entry)),
                self._record(*places),
            )
        return self._neighbours[key]

    def law(
        self,
        law: Law,
        places: tuple[int, int, int],
        rounding: float,
        links: Sequence[tuple[int, Metric, Link]],
        neighbours: Sequence[tuple[int, int, Metric]],
    ) -> int:
        """`places` are AGENT, FIRST_INPUT and TOTALS. A neighbour starts with OTHER and BREACH."""
        entries: list[int] = []
        for agent, heard, link in links:
            if id(link) not in self._links:
                bound = self._store(rho_bound(law, heard, link))
                self._links[id(link)] = (self._table(link.rho), self._table(link.y), bound)
            entries += (agent, *self._links[id(link)])
        for other_agent, breach, other in neighbours:
            entries += (other_agent, breach, *self._neighbour(law, other))
        tables = [self._table(table) for table in (law.rho, law.direction, law.y)]
        own = law.metric.features
        gains = [self._degrees(table, own) for table in (law.rho, law.y)]
        for _, heard, link in links:
            gains += [self._degrees(table, own + heard.features) for table in (link.rho, link.y)]
        degrees = map(add, map(max, *gains), self._degrees(law.direction, own))
        proved = self._ranges(law.proved_inputs) if np.isfinite(law.proved_inputs).any() else 0
        numbers = self._store(rounding), self._ranges(law.input_limits), proved
        head = places[0], len(law.inputs), *places[1:], *tables, *degrees, *numbers
        return self._record(*head, *self._change(law), len(links), len(neighbours), *entries)

    def _degrees(self, table: PolynomialTable, features: Sequence[Feature]) -> tuple[int, int]:
        """A table's degree in all the features, and in the sines and cosines alone."""
        if id(table) not in self._known_degrees:
            is_trig = [feature.function != "identity" for feature in features]
            powers = [exponents for _, _, exponents in table.terms]
            trig_degree = max((sum(compress(each, is_trig)) for each in powers), default=0)
            self._known_degrees[id(table)] = max(map(sum, powers), default=0), trig_degree
        return self._known_degrees[id(table)]
