"""The dynamics as a proof sees them: after any change of inputs, with a range for each input.

A change of inputs is partial feedback linearisation: the rates of the driven states become inputs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import sympy

from ccm_model.internal import Bounds, Kind, Vector, move, symbol
from ccm_proof._algebra.chart import Ranges, known_ranges, states_of
from ccm_proof._algebra.defined import range_of
from ccm_proof._algebra.lifting import Entries, Lifter, jacobian
from ccm_proof._algebra.poly import Matrix, Poly, plus, product, times
from ccm_proof._inequalities.contraction import coupling_field
from ccm_proof._inequalities.layout import NetworkLayout

Term = tuple[int, ...]
"""One coupling term: the law of the agent that it acts on, then of each neighbour in it."""


@dataclass(frozen=True)
class Actuation:
    """What the gains of a law act on."""

    ranges: tuple[Bounds | None, ...]
    """What each input is taken to stay within."""
    changed_rows: tuple[int, ...] = ()
    """If there are any, the rates of these states are the inputs."""


def _rate_along(entries: Entries, velocity: Mapping[sympy.Symbol, sympy.Expr]) -> Entries:
    rates = {
        position: sympy.Add(*(entry.diff(x) * v for x, v in velocity.items() if entry.has(x)))
        for position, entry in entries.items()
    }
    return {position: rate for position, rate in rates.items() if rate != 0}


def _in_rows(entries: Entries, rows: Sequence[int]) -> Entries:
    return {(rows.index(row), column): e for (row, column), e in entries.items() if row in rows}


class ProofPlant:
    """One law's agent, in slot 0. `from_neighbours` bounds what they add to each state's rate."""

    def __init__(
        self, kind: Kind, actuation: Actuation, from_neighbours: Mapping[int, Bounds | None]
    ) -> None:
        self.kind, self.changed, self.states = kind, actuation.changed_rows, states_of(kind)
        agent_type = kind.type
        self.own_inputs = tuple(symbol(0, name) for name in agent_type.inputs)
        new_inputs = tuple(symbol(0, f"{agent_type.states[row]}'") for row in self.changed)
        self.inputs = new_inputs or self.own_inputs
        self._disturbances = tuple(symbol(0, name) for name in agent_type.disturbances)
        calm = dict.fromkeys(self._disturbances, sympy.S.Zero)
        self.own_rates: Vector = tuple(rate.xreplace(calm) for rate in agent_type.own_rates)
        self._added = {
            row: symbol(0, f"pull on {agent_type.states[row]}")
            for row in from_neighbours
            if row not in self.changed
        }
        self.ranges = dict(zip(self.inputs, actuation.ranges, strict=True))
        bounds = zip(self._disturbances, kind.disturbance_bounds, strict=True)
        self.ranges |= {name: (-bound, bound) for name, bound in bounds}
        self.ranges |= {name: from_neighbours[row] for row, name in self._added.items()}
        self.all_ranges = known_ranges(kind) | self.ranges

    def field(self, is_disturbed: bool = False) -> Vector:
        """x' with no neighbours."""
        rates = list(self.own_rates)
        for row, name in zip(self.changed, self.inputs, strict=False):
            rates[row] = name
        columns = zip(self._disturbances, self.kind.type.disturbance_columns, strict=True)
        for name, column in columns if is_disturbed else ():
            rates = [rate + name * entry for rate, entry in zip(rates, column, strict=True)]
        return tuple(rates)

    def velocity(self, is_disturbed: bool = False) -> Vector:
        """x' with whatever the neighbours may add."""
        return tuple(f + self._added.get(row, 0) for row, f in enumerate(self.field(is_disturbed)))

    @cached_property
    def driving(self) -> sympy.Matrix:
        """The rows of B for the states whose rates are the new inputs."""
        entries = _in_rows(jacobian(self.own_rates, self.own_inputs), self.changed)
        size = len(self.changed)
        return sympy.Matrix(size, size, lambda row, column: entries.get((row, column), 0))

    @property
    def change_problem(self) -> str:
        """Why the robot could not undo the change of inputs, apart from a singular B."""
        if len({*self.changed}) != len(self.own_inputs):
            return "there is not one new input for each old one"
        if self.driving.has(*self.own_inputs):
            return "the dynamics are not affine in the inputs"
        if any(row not in self.changed for row, _ in jacobian(self.own_rates, self.own_inputs)):
            return "the inputs move other states too"
        return ""


@dataclass(frozen=True)
class InputDrift:
    """The factors of dx, dx' and dv in dv': how new inputs drift while the robot's own are held.

    The new inputs are v = f(x, u). With A = df/dx and B = df/du in the changed rows, and
    D = B' B^-1, a tangent obeys  dv' = (A' - D A) dx + A dx' + D dv.
    """

    of_state: Matrix
    of_rate: Matrix
    of_input: Matrix


NO_DRIFT = InputDrift({}, {}, {})


def _inverse(plant: ProofPlant) -> sympy.Matrix:
    """B^-1 in lowest terms, since the inverse of an inverted mass matrix has no denominator."""
    whole = plant.driving.det(method="laplace")
    adjugate = plant.driving.adjugate(method="laplace")
    return adjugate.applyfunc(
        lambda entry: sympy.cancel((entry / whole).xreplace(plant.kind.values(0)))
    )


@lru_cache(maxsize=64)
def _drift_terms(kind: Kind, changed: tuple[int, ...], velocity: Vector) -> list[Entries]:
    """A and A' in the new inputs; and then B' and B^-1, unless B is constant."""
    plant = ProofPlant(kind, Actuation((None,) * len(changed), changed), {})
    moving = dict(zip(plant.states, velocity, strict=True))
    a = _in_rows(jacobian(plant.own_rates, plant.states), changed)
    a_rate, b_rate = _rate_along(a, moving), _rate_along(plant.driving.todok(), moving)
    if not (plant.driving.has(*plant.states) or any(e.has(*plant.own_inputs) for e in a.values())):
        return [a, a_rate]
    inverse, idle = _inverse(plant), dict.fromkeys(plant.own_inputs, sympy.S.Zero)
    drift = sympy.Matrix([plant.own_rates[row].xreplace(idle) for row in changed])
    needed = (inverse * drift).applyfunc(lambda e: sympy.cancel(e.xreplace(kind.values(0))))
    inputs = dict(zip(plant.own_inputs, inverse * sympy.Matrix(plant.inputs) - needed, strict=True))
    slopes = [{place: e.xreplace(inputs) for place, e in part.items()} for part in (a, a_rate)]
    return [*slopes, b_rate, inverse.todok()]


def input_drift(plant: ProofPlant, lifter: Lifter) -> InputDrift:
    if not plant.changed:
        return NO_DRIFT
    terms = _drift_terms(plant.kind, plant.changed, plant.velocity())
    if len(terms) == 2:  # saved proofs number the variables in this order of lifting
        return InputDrift(lifter.matrix(terms[1]), lifter.matrix(terms[0]), {})
    slope, change, b_rate, inverse = map(lifter.matrix, terms)
    d = product(b_rate, inverse)
    return InputDrift(plus(change, times(Poly.constant(-1), product(d, slope))), slope, d)


class CouplingField:
    """One coupling term, in coordinates that use what is known of relative positions."""

    def __init__(self, kinds: Sequence[Kind], links: Sequence[Mapping[str, Bounds]]) -> None:
        """`links` has, for each neighbour, the range of each value that its link sets."""
        listener = kinds[0]
        values = {symbol(slot, n): r for slot, own in enumerate(links, 1) for n, r in own.items()}
        fixed = {name: sympy.Rational(low) for name, (low, high) in values.items() if low == high}
        self.field = tuple(f.xreplace(fixed) for f in coupling_field(listener.type, len(links)))
        self.ranges: dict[sympy.Symbol, Bounds | None] = {
            name: bounds for name, bounds in values.items() if name not in fixed
        }
        self.gaps: set[sympy.Symbol] = set()
        self._shifts: dict[sympy.Symbol, sympy.Expr] = {}
        used = set[sympy.Symbol]().union(*(entry.free_symbols for entry in self.field))
        for index, name in enumerate(listener.type.states):
            slots = [slot for slot in range(1, len(kinds)) if symbol(slot, name) in used]
            gaps = {slot: symbol(slot, f"{name} - {name}") for slot in slots}
            shifts = {symbol(slot, name): symbol(0, name) + gap for slot, gap in gaps.items()}
            stated = listener.relative_region[index] if listener.relative_region else None
            if stated or not any(_shifted(f, shifts).has(symbol(0, name)) for f in self.field):
                self._shifts |= shifts
                self.gaps |= {*gaps.values()}
                for slot, gap in gaps.items():
                    theirs = kinds[slot].region[kinds[slot].type.states.index(name)]
                    self.ranges[gap] = _gap(listener.region[index], theirs, stated)
        self.all_ranges = known_ranges(*kinds) | self.ranges

    def relative(self, expression: sympy.Expr) -> sympy.Expr:
        return _shifted(expression, self._shifts)


def _shifted(expression: sympy.Expr, shifts: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """Substitute, and multiply out sums of polynomials so that the shifted states can cancel."""
    if not expression.has(*shifts):
        return expression
    if expression.is_Symbol:
        return shifts[expression]
    result = expression.func(*(_shifted(part, shifts) for part in expression.args))
    is_simple = result.is_Add and all(part.is_polynomial() for part in result.args)
    return sympy.expand_mul(result, deep=False) if is_simple else result


def _gap(own: Bounds | None, theirs: Bounds | None, stated: Bounds | None) -> Bounds | None:
    if not (own and theirs):
        return stated
    low, high = theirs[0] - own[1], theirs[1] - own[0]
    if stated and max(low, stated[0]) < min(high, stated[1]):
        return max(low, stated[0]), min(high, stated[1])
    return low, high


class ProofPlants:
    """The plant of each law, and the coupling terms between them."""

    def __init__(self, layout: NetworkLayout, actuations: Sequence[Actuation]) -> None:
        self.layout = layout
        self._counts = layout.term_counts
        terms = sorted({term for counts in self._counts for (term, _), _ in counts})
        self.terms = {
            term: CouplingField(
                [layout.charts[law].kind for law in term],
                [layout.link_ranges[term[0], law] for law in term[1:]],
            )
            for term in terms
        }
        self.of_law = [
            ProofPlant(chart.kind, actuation, self._from_neighbours(law))
            for law, (chart, actuation) in enumerate(zip(layout.charts, actuations, strict=True))
        ]

    def most(self, places: set[tuple[Term, int]]) -> int:
        """The most times that any one agent is in these slots."""
        return max(sum(n for place, n in counts if place in places) for counts in self._counts)

    def _from_neighbours(self, law: int) -> dict[int, Bounds | None]:
        own = {term: coupled for term, coupled in self.terms.items() if term[0] == law}
        count, added = self.most({(term, 0) for term in own}), dict[int, Bounds | None]()
        for coupled in own.values():
            for row, entry in enumerate(coupled.field):
                if entry != 0:
                    known = added.get(row, (Fraction(0), Fraction(0)))
                    found = known and range_of(count * coupled.relative(entry), coupled.all_ranges)
                    added[row] = known and found and (min(*known, *found), max(*known, *found))
        return added

    def slopes(self, term: Term, is_held: bool) -> Iterator[Entries]:
        """The Jacobian of a coupling term with respect to the agent in each slot.

        The rows are the first agent's states. With `is_held`, rows follow for its new inputs,
        which drift as the term that they cancel moves, and columns for the rates of the states.
        """
        coupled, plants = self.terms[term], [self.of_law[law] for law in term]
        size, changed = len(plants[0].states), plants[0].changed
        velocity = {
            state: move(rate, (slot,))
            for slot, plant in enumerate(plants)
            for state, rate in zip(states_of(plant.kind, slot), plant.velocity(), strict=True)
        }
        for slot, plant in enumerate(plants):
            whole = jacobian(coupled.field, states_of(plant.kind, slot))
            entries = {position: e for position, e in whole.items() if position[0] not in changed}
            cancelled = _in_rows(whole, changed) if is_held else {}
            entries |= {(size + r, c): e for (r, c), e in _rate_along(cancelled, velocity).items()}
            entries |= {(size + r, len(plant.states) + c): e for (r, c), e in cancelled.items()}
            yield {position: coupled.relative(entry) for position, entry in entries.items()}

    def ranges(self, term: Term) -> Ranges:
        """The ranges of those coordinates of a term that are not states."""
        own = (
            (move(name, (slot,)), bounds)
            for slot, law in enumerate(term)
            for name, bounds in self.of_law[law].ranges.items()
        )
        return dict(own) | self.terms[term].ranges
