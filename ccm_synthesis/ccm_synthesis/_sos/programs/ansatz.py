"""A design whose coefficients are the unknowns of a program."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from math import prod

import numpy as np
import sympy

from ccm_core.internal import Exponents, PolynomialTable
from ccm_model.internal import AgentType, Vector, symbol
from ccm_proof.internal import (
    Lifter,
    Obligation,
    PlacedTables,
    Poly,
    Scaling,
    Space,
    Terms,
    along,
    coupling_field,
    metric_change,
    poly,
    rational,
    sos_proof,
    table_terms,
)
from ccm_synthesis._solvers.program import Cost
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._sos.programs.sizes import input_sizes, power_of_two
from ccm_synthesis._sos.relaxation import monomials
from ccm_synthesis._sos.relaxation.linear import null_space

LARGEST_CONDITION = 1e7  # the default cap on the condition number of W
_NORM_WEIGHT = 0.1  # the cost of the norm of rho's coefficients, relative to that of its mean


@lru_cache(maxsize=256)
def _turning_field(agent_type: AgentType) -> Vector | None:
    """The generator of a base's rotations about the origin, if they leave its dynamics alike.

    A robot that behaves alike at every heading needs a metric and gains that turn with it.
    """
    drive = agent_type.drive
    if drive is None or not drive.base_kind or agent_type.sums:
        return None
    states = [symbol(0, name) for name in agent_type.states]
    x, y = (states[drive.odometry.index(field)] for field in "xy")
    turn = sympy.Matrix([{"x": -y, "y": x, "yaw": 1}.get(field, 0) for field in drive.odometry])
    rates = sympy.Matrix(agent_type.rates)
    bracket = rates.jacobian(states) * turn - turn.jacobian(states) * rates
    return tuple(turn) if all(sympy.expand(entry) == 0 for entry in bracket) else None


def _gain_change(lifter: Lifter, y: poly.Matrix, field: Vector) -> poly.Matrix:
    """The Lie derivative of Y along a field, which is zero if its flow keeps the gains."""
    carried = poly.product(y, poly.transposed(lifter.jacobian(field, 0)))
    change = poly.plus(along(lifter, y, 0, field), poly.times(Poly.constant(-1), carried))
    return {position: lifter.space.reduce(entry) for position, entry in change.items()}


class Ansatz:
    """W and the gains with unknown coefficients, each table made when it is first asked for.

    The cost is the upper bound on W, whose lower bound is 1, plus a price on the gains.
    """

    def __init__(
        self,
        scaling: Scaling,
        level: HierarchyLevel,
        gain: str,
        gain_price: float,
        max_condition: float = LARGEST_CONDITION,
    ) -> None:
        self.layout, self.scaling, self.level, self.gain = level.layout, scaling, level, gain
        self._gain_price, self._max_condition = gain_price, max_condition
        self.count = 0
        self.costs: dict[int, Cost] = defaultdict(Cost)
        self._tables: dict[tuple[str, tuple[int, ...]], Terms] = {}
        self.slacks: dict[str, tuple[int, Terms]] = {}
        self.scalars: dict[str, Poly] = {}

    def unknown(self) -> int:
        self.count += 1
        return self.count

    def new_scalar(self, law: int = 0, price: float = 0.0, cap: float | None = None) -> Poly:
        unknown = self.unknown()
        self.costs[law].linear[unknown] = price
        if cap is not None:
            self.costs[law].caps[unknown] = cap
        return Poly({unknown: rational(1)})

    def scalar(self, name: str) -> Poly:
        if name not in self.scalars:
            self.scalars[name] = self._scalar(name)
        return self.scalars[name]

    def _scalar(self, name: str) -> Poly:
        kind, law = name.split()
        if kind == "lower":
            return Poly.constant(1)
        return self.new_scalar(int(law), 1.0, self._max_condition)

    def _table(self, make: str, *laws: int) -> Terms:
        if (make, laws) not in self._tables:
            self._tables[make, laws] = getattr(self, f"_make_{make}")(*laws)
        return self._tables[make, laws]

    def w(self, law: int) -> Terms:
        return self._table("w", law)

    def direction(self, law: int) -> Terms:
        return self._table("direction", law)

    def rho(self, law: int) -> Terms:
        return self._table("rho", law)

    def y(self, law: int) -> Terms:
        return self._table("y", law)

    def link_rho(self, listener: int, heard: int) -> Terms:
        return self._table("rho", listener, heard)

    def link_y(self, listener: int, heard: int) -> Terms:
        return self._table("y", listener, heard)

    def _make_direction(self, law: int) -> Terms:
        chart, degree = self.layout.charts[law], self.scaling.enclosure_degree
        return table_terms(sos_proof.rho_direction(chart, degree, self.input_weights(law)))

    def _has_free_gains(self, law: int) -> bool:
        return self.gain == "neighbour" or self.layout.charts[law].kind.type.is_base

    def input_weights(self, law: int) -> list[Fraction]:
        """Weights with which one rho serves all inputs alike, whatever their units."""
        units = self.scaling.input_units[law]
        return [Fraction(1) if self._has_free_gains(law) else (u / units[0]) ** 2 for u in units]

    def _make_w(self, law: int) -> Terms:
        """A basis of this level's symmetric matrices that meet the Killing condition exactly."""
        chart, units = self.layout.charts[law], self.scaling.units[law]
        lifter = Lifter([chart], self.scaling.enclosure_degree)
        caps = dict.fromkeys(self.level.metric_variables[chart], self.level.degree)
        elements = [
            [
                (r, c, poly.exponents(m, len(chart.features)), rational(units[r] * units[c]))
                for r, c in {(i, j), (j, i)}
            ]
            for i, j in combinations_with_replacement(range(chart.size), 2)
            for m in monomials.up_to(lifter.space, caps, self.level.degree)
        ]
        fields = list(chart.kind.type.input_columns)
        fields += filter(None, [_turning_field(chart.kind.type)])
        return self._unchanged(lifter, elements, partial(metric_change, lifter), fields)

    def _unchanged(
        self,
        lifter: Lifter,
        elements: Sequence[Sequence[tuple[int, int, Exponents, poly.Rational]]],
        change: Callable[[poly.Matrix, Vector], poly.Matrix],
        fields: Sequence[Vector],
    ) -> Terms:
        """An unknown for each combination of the elements that is invariant under the fields."""
        trial = [(r, c, e, k + 1, v) for k, own in enumerate(elements) for r, c, e, v in own]
        equations: dict[object, dict[int, poly.Rational]] = defaultdict(dict)
        for index, field in enumerate(fields):
            for position, entry in change(lifter.space.matrix(trial, [0]), field).items():
                for m, value in entry.terms.items():
                    monomial, unknown = m & ~poly.UNKNOWN_MASK, m & poly.UNKNOWN_MASK
                    equations[index, position, monomial][unknown - 1] = value
        terms = []
        for vector in null_space(equations.values(), len(elements)):
            unknown = self.unknown()
            scale = rational(power_of_two(max(abs(float(v)) for v in vector.values())))
            terms += [
                (r, c, e, unknown, value * weight / scale)
                for k, weight in vector.items()
                for r, c, e, value in elements[k]
            ]
        return terms

    def _gain_monomials(self, laws: tuple[int, ...], for_rho: bool) -> tuple[Space, list[int]]:
        """Monomials for a gain that do not raise the inequality's degree in bounded variables."""
        placed = PlacedTables(self.layout, self.scaling, self, laws)
        space, agent_type = placed.space, placed.type(0)
        field = coupling_field(agent_type, 1) if len(laws) > 1 else agent_type.own_drift
        slots = tuple(range(len(laws)))
        blocks = [block for _, block in placed.flow(slots, field)]
        if len(laws) == 1 or not for_rho:
            blocks += placed.w
        features = poly.mask_of(range(space.offsets[-1] + len(space.charts[-1].features)))
        present = (m & features for m in monomials.significant(space, blocks))
        highest, total = monomials.degrees(space, present)
        growing = {g: d * (2 if for_rho else 1) for g, d in highest.items() if g in space.unbounded}
        input_matrix = monomials.significant(space, [placed.input_matrix(0)])
        most = 0 if input_matrix - {0} else 2 if for_rho else max(2, self.level.degree)
        caps = {group: min(degree, most) for group, degree in highest.items()}
        bounded = monomials.up_to(space, caps, min(total, most))
        return space, sorted({*bounded, *monomials.up_to(space, growing, 2 * total)})

    def _make_rho(self, *laws: int) -> Terms:
        law, is_link = laws[0], len(laws) > 1
        kind = self.layout.charts[law].kind
        takes_links = self.gain == "rho" and kind.type.sums and not any(kind.input_limits)
        if self._has_free_gains(law) or not self.direction(law) or (is_link and not takes_links):
            return []
        space, chosen = self._gain_monomials(laws, for_rho=True)
        if self.gain == "decentralized":
            chosen = [0]
        if is_link:
            chosen = [m for m in chosen if m & poly.mask_of(space.variables_of(1))]
        units = self.scaling.input_units[law]
        sizes = input_sizes(self.layout.charts[law], self.scaling.units[law])
        strengths = np.linalg.svd(sizes * np.array(units, dtype=float), compute_uv=False)
        weakest = strengths[strengths > 1e-9 * strengths[0]][-1]
        scale = rational(power_of_two(1 / weakest**2) * units[0] ** 2 / self.scaling.time_unit)
        count = sum(len(chart.features) for chart in space.charts)
        terms = [(0, 0, poly.exponents(m, count), self.unknown(), scale) for m in chosen]
        for _, _, exponents, unknown, _ in terms if not is_link else ():
            mean = prod(0 if e % 2 else 1 / (e + 1) for e in exponents)
            self.costs[law].linear[unknown] = self._gain_price * mean
        price = self._gain_price * _NORM_WEIGHT
        self.costs[law].norms.append((price, [term[3] for term in terms]))
        return terms

    def _make_y(self, *laws: int) -> Terms:
        law, agent_type = laws[0], self.layout.charts[laws[0]].kind.type
        has_errors = any(self.layout.charts[k].kind.type.errors for k in laws)
        is_own = len(laws) == 1
        if agent_type.is_base and not is_own:
            return []
        if not agent_type.is_base and (
            self.gain != "neighbour" or not (is_own or agent_type.sums or has_errors)
        ):
            return []
        space, chosen = self._gain_monomials(laws, for_rho=False)
        count = sum(len(chart.features) for chart in space.charts)
        sizes = input_sizes(self.layout.charts[law], self.scaling.units[law])
        time_unit = self.scaling.time_unit
        elements = [
            [(row, column, poly.exponents(m, count), rational(unit * input_unit / time_unit))]
            for row, input_unit in enumerate(self.scaling.input_units[law])
            for column, unit in enumerate(self.scaling.units[laws[-1]])
            for m in (chosen if sizes[:, row].any() else ())
        ]
        lifter = Lifter([self.layout.charts[law]], self.scaling.enclosure_degree)
        fields = list(filter(None, [_turning_field(agent_type)] * is_own))
        terms = self._unchanged(lifter, elements, partial(_gain_change, lifter), fields)
        self.costs[law].norms.append((self._gain_price, list(dict.fromkeys(t[3] for t in terms))))
        return terms

    def slack(self, name: str, coupling: Obligation, slot: int) -> Terms:
        """A free symmetric matrix on the rows, and up to the degrees, that the coupling has."""
        if name not in self.slacks:
            space = coupling.space
            first, end = space.row_offsets[slot : slot + 2]
            rows = [row - first for row in coupling.rows if first <= row < end]
            own = space.variables_of(slot)
            present = monomials.significant(space, [coupling.matrix])
            highest, total = monomials.degrees(space, present)
            tied = space.unbounded | {circle.kept for circle in space.circles}
            caps = {
                group: degree if degree == 1 and group not in tied else degree + degree % 2
                for group, degree in highest.items()
                if group in own
            }
            chosen, one = monomials.up_to(space, caps, total + total % 2), rational(1)
            terms = [
                (row, column, poly.exponents(m, len(own), own.start), self.unknown(), one)
                for row, column in combinations_with_replacement(rows, 2)
                for m in chosen
            ]
            self.slacks[name] = (space.charts[slot].size, terms)
        return self.slacks[name][1]


def evaluated(
    terms: Terms, unknowns: Mapping[int, poly.Rational], rows: int, columns: int
) -> PolynomialTable:
    sums: dict[tuple[int, int, Exponents], poly.Rational] = defaultdict(int)
    for row, column, exponents, unknown, coefficient in terms:
        sums[row, column, exponents] += coefficient * unknowns.get(unknown, 0)
    return PolynomialTable(
        rows, columns, {key: poly.to_fraction(c) for key, c in sorted(sums.items()) if c}
    )


def evaluated_scalar(scalar: Poly, unknowns: Mapping[int, poly.Rational]) -> Fraction:
    terms = (c * unknowns.get(unknown, 0) for unknown, c in scalar.terms.items())
    return poly.to_fraction(sum(terms, rational(0)))
