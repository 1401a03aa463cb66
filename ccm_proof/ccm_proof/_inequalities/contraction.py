"""The contraction inequality, split into node and coupling terms, and the Killing condition.

    T = -dW/dt + A W + W A^T + B Y + Y^T B^T + 2 rate W  <=  0

Each coupling term C holds if C - diag(slacks) <= 0, and each node term N if N + its slacks <= 0.
The slacks cancel in the sum, so together they give T <= 0. For a kind with a gear, the rate in its
node term follows its speed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from ccm_model.internal import AgentType, Vector, split_symbol
from ccm_proof._algebra import poly
from ccm_proof._algebra.chart import Ranges
from ccm_proof._algebra.defined import DefiningLifter
from ccm_proof._algebra.lifting import Lifter, moved
from ccm_proof._algebra.poly import Matrix, Poly, rational
from ccm_proof._algebra.space import Space
from ccm_proof._inequalities.layout import Coupling, Edges, NetworkLayout, NodeTerm
from ccm_proof._inequalities.obligation import BlockSum, Obligation, Scaling, ValueSource

Slots = tuple[int, ...]  # the slot of an agent, then those of its neighbours


@dataclass(frozen=True)
class InequalityVariant:
    """A variant of the inequality.

    With `disturbed`, the disturbances act, and T gains the term rejection * D D^T for each, with
    D scaled by its bound. Then dE/dt <= -2 rate E + sum of 1 / rejection.

    With `separate`, each agent's own energy is bounded. Each direction of a coupling then stands
    alone, with inflow * W_j as each neighbour's slack, and inflow * W_i added to the node term.
    So dE_i/dt <= -2 rate E_i + sum of inflow * (E_j - E_i) + its own sum of 1 / rejection, which
    bounds the largest E_i, however many agents there are.
    """

    name: str
    rate: Fraction
    disturbed: bool = False
    separate: bool = False


@lru_cache(maxsize=1024)
def coupling_field(agent_type: AgentType, neighbour_count: int) -> Vector:
    return agent_type.coupling(tuple(range(1, neighbour_count + 1)))


def named_errors(agent_type: AgentType, per_neighbour: bool) -> dict[str, Vector]:
    """The errors that do, or do not, involve a neighbour, each as a vector of one entry."""
    return {
        name: (error,)
        for name, error in agent_type.errors.items()
        if any(split_symbol(variable)[0] for variable in error.free_symbols) == per_neighbour
    }


def along(lifter: Lifter, w: Matrix, slot: int, field: Vector) -> Matrix:
    """dW/dt along a vector field. Only the components on which W depends are lifted."""
    space = lifter.space
    features = space.charts[slot].features
    needed = {features[variable - space.offsets[slot]].state for variable in poly.variables_in(w)}
    velocity = [lifter.lift(f) if state in needed else Poly() for state, f in enumerate(field)]
    return space.along(w, slot, velocity)


def _local_rate(space: Space, rate: Fraction) -> Poly:
    kind = space.charts[0].kind
    if (gear := kind.gear) is None:
        return Poly.constant(rate)
    local = space.value(0, gear.state).scaled(rational(rate * gear.slope))
    if kind.type.drive and "curvature" in kind.type.drive.odometry:
        curvature = space.value(0, kind.type.drive.odometry.index("curvature"))
        local = local - (curvature**2).scaled(rational(gear.bend / rate))
    return local - Poly.constant(rate * gear.growth)


def killing_defects(lifter: Lifter, w: Matrix) -> Iterator[Matrix]:
    """d_b W - (db/dx) W - W (db/dx)^T for each column b of B; all must vanish."""
    columns = lifter.space.charts[0].kind.type.input_columns
    return (metric_change(lifter, w, column) for column in columns)


def metric_change(lifter: Lifter, w: Matrix, field: Vector) -> Matrix:
    """The Lie derivative of W along a field, which is zero if its flow keeps the metric."""
    assembly = BlockSum(lifter.space, [rational(1)] * lifter.space.charts[0].size)
    assembly.add_symmetric(along(lifter, w, 0, field), 0, rational(1))
    assembly.add_with_transpose(poly.product(lifter.jacobian(field, 0), w), 0, 0, rational(-1))
    return assembly.matrix()


class PlacedTables:
    """W and the gains of some agents, as polynomials in the variables of one inequality."""

    def __init__(
        self,
        layout: NetworkLayout,
        scaling: Scaling,
        values: ValueSource,
        laws: Sequence[int],
        ranges: Ranges | None = None,
    ) -> None:
        """`ranges` has the coordinates other than states, for a `DefiningLifter`."""
        self.laws, self.values, charts = laws, values, [layout.charts[law] for law in laws]
        degree, is_defining = scaling.enclosure_degree, scaling.defines_terms
        self.lifter = DefiningLifter(charts, ranges) if is_defining else Lifter(charts, degree)
        self.space: Space = self.lifter.space
        self.rows = self.space.row_offsets
        self.units = [rational(unit) for law in laws for unit in scaling.units[law]]
        self.w = [self.space.matrix(values.w(law), [slot]) for slot, law in enumerate(laws)]

    def type(self, slot: int) -> AgentType:
        return self.space.charts[slot].kind.type

    def _directed(self, rho: Matrix, slot: int) -> Matrix:
        direction = self.space.matrix(self.values.direction(self.laws[slot]), [slot])
        return poly.times(rho[0, 0], direction) if rho else {}

    def own_gain(self, slot: int) -> Matrix:
        """The part of Y_ii that depends on no neighbour."""
        law = self.laws[slot]
        rho = self.space.matrix(self.values.rho(law), [slot])
        return poly.plus(self._directed(rho, slot), self.space.matrix(self.values.y(law), [slot]))

    def link_gains(self, slot: int, heard: int) -> tuple[Matrix, Matrix]:
        """What hearing a neighbour adds to Y_ii, and Y_ij."""
        laws, slots = (self.laws[slot], self.laws[heard]), (slot, heard)
        rho = self.space.matrix(self.values.link_rho(*laws), slots)
        return self._directed(rho, slot), self.space.matrix(self.values.link_y(*laws), slots)

    def flow(self, slots: Slots, field: Vector) -> Iterator[tuple[int, Matrix]]:
        """Blocks of A W - (dW/dt) / 2, by column slot, for a field on the agent in slots[0]."""
        slot, field = slots[0], moved(field, slots)
        yield slot, poly.times(Poly.constant(-0.5), along(self.lifter, self.w[slot], slot, field))
        for other in slots:
            yield other, poly.product(self.lifter.jacobian(field, other), self.w[other])

    def input_matrix(self, slot: int) -> Matrix:
        return self.lifter.columns(self.type(slot).input_columns, slot)


class Contraction:
    """The obligations of one variant of the inequality."""

    def __init__(
        self,
        layout: NetworkLayout,
        scaling: Scaling,
        values: ValueSource,
        variant: InequalityVariant,
    ) -> None:
        self._layout, self._scaling, self._values, self._variant = layout, scaling, values, variant
        self._sign = -rational(scaling.time_unit)
        self._sides: dict[tuple[Coupling, int], Obligation] = {}
        """For each side of a coupling that has a slack, the coupling's matrix without any."""

    def obligations(self) -> Iterator[Obligation]:
        for coupling, agents in self._layout.couplings.items():
            parts = [(heard,) for heard in coupling.hears if coupling.side(heard[0]) == heard[0]]
            for hears in parts if self._variant.separate else [coupling.hears]:
                bare = self._coupling(coupling, agents, hears)
                takers = [hears[0][0]] if self._variant.separate else range(len(coupling.laws))
                self._sides |= {(coupling, coupling.side(slot)): bare for slot in takers}
                matrix, rows = bare.matrix, bare.space.row_offsets
                for slot, law in enumerate(coupling.laws):
                    if slot in takers:
                        slack = self._slack(coupling, slot, bare.space, slot)
                    else:
                        slack = self._inflow(coupling, takers[0], law, bare.space, slot)
                    shifted = {(i + rows[slot], j + rows[slot]): s for (i, j), s in slack.items()}
                    matrix = poly.plus(matrix, shifted)
                if matrix := {position: entry for position, entry in matrix.items() if entry}:
                    yield replace(bare, matrix=matrix)
        for node, agent in self._layout.nodes.items():
            yield self._node(node, agent)

    def _slack(self, coupling: Coupling, slot: int, space: Space, place: int) -> Matrix:
        side = coupling.side(slot)
        name = f"{self._variant.name} {coupling}/{side}"
        terms = self._values.slack(name, self._sides[coupling, side], side)
        return {p: space.reduce(entry) for p, entry in space.matrix(terms, [place]).items()}

    def _inflow(
        self, coupling: Coupling, listener: int, law: int, space: Space, place: int
    ) -> Matrix:
        """inflow * W of a law, which takes the place of a slack when the energies are separate."""
        if not self._sides[coupling, listener].matrix:
            return {}
        inflow = self._values.scalar(f"inflow {coupling.laws[listener]} {coupling}/{listener}")
        total = BlockSum(space, [rational(unit) for unit in self._scaling.units[law]])
        w = space.matrix(self._values.w(law), [place])
        total.add_symmetric(poly.times(inflow, w), 0, rational(1))
        return total.matrix()

    def _flow(
        self, terms: PlacedTables, total: BlockSum, slots: Slots, field: Vector, size: Poly
    ) -> None:
        row = terms.rows[slots[0]]
        for slot, block in terms.flow(slots, field):
            total.add_with_transpose(poly.times(size, block), row, terms.rows[slot], self._sign)

    def _coupling(self, coupling: Coupling, agents: tuple[str, ...], hears: Edges) -> Obligation:
        terms = PlacedTables(self._layout, self._scaling, self._values, coupling.laws)
        total, rows = BlockSum(terms.space, terms.units), terms.rows
        for slot, heard in hears:
            field = coupling_field(terms.type(slot), len(heard))
            for component in moved(field, (slot, *heard)):
                terms.lifter.check_defined(component)
            self._flow(terms, total, (slot, *heard), field, Poly.constant(1))
            for other in heard:
                for gain, column in zip(terms.link_gains(slot, other), (slot, other), strict=True):
                    block = poly.product(terms.input_matrix(slot), gain) if gain else {}
                    total.add_with_transpose(block, rows[slot], rows[column], self._sign)
                self._further_rows(terms, total, (slot, other))
        meaning = f"the {self._variant.name} inequality on the coupling of {', '.join(agents[:6])}"
        # Design files keep the certificate of a coupling under the word "piece".
        key = f"{self._variant.name} piece {coupling}" + f"/{hears[0][0]}" * self._variant.separate
        return Obligation(key, meaning, coupling.laws[0], terms.space, total.matrix())

    def _node(self, node: NodeTerm, agent: str) -> Obligation:
        terms = PlacedTables(self._layout, self._scaling, self._values, [node.law])
        total, agent_type = BlockSum(terms.space, terms.units), terms.type(0)
        for component in agent_type.own_drift:
            terms.lifter.check_defined(component)
        self._flow(terms, total, (0,), agent_type.own_drift, Poly.constant(1))
        feedback = poly.product(terms.input_matrix(0), terms.own_gain(0))
        total.add_with_transpose(feedback, 0, 0, self._sign)
        rate = _local_rate(terms.space, self._variant.rate)
        total.add_symmetric(poly.times(rate, terms.w[0]), 0, 2 * self._sign)
        if self._variant.disturbed:
            self._disturbances(terms, total)
        self._further_rows(terms, total, (0,))
        matrix = total.matrix()
        for (coupling, side), count in node.sides:
            if (coupling, side) in self._sides:
                slack = self._slack(coupling, side, terms.space, 0)
                if self._variant.separate:
                    inflow = self._inflow(coupling, side, node.law, terms.space, 0)
                    neighbours = Poly.constant(len(coupling.laws) - 1)
                    slack = poly.plus(slack, poly.times(neighbours, inflow))
                matrix = poly.plus(matrix, poly.times(Poly.constant(-count), slack))
        matrix = {position: entry for position, entry in matrix.items() if entry}
        name = self._variant.name
        key, meaning = f"{name} node {node}", f"the {name} inequality of {agent}"
        return Obligation(key, meaning, node.law, terms.space, matrix)

    def _disturbances(self, terms: PlacedTables, total: BlockSum) -> None:
        kind = terms.space.charts[0].kind
        for index, column in enumerate(kind.type.disturbance_columns):
            bound = rational(kind.disturbance_bounds[index])
            self._flow(terms, total, (0,), column, terms.space.remainder(index).scaled(bound))
            entry = terms.lifter.columns([column], 0)
            rejection = self._values.scalar(f"rejection {terms.laws[0]} {index}")
            block = poly.times(rejection, poly.product(entry, poly.transposed(entry)))
            total.add_symmetric(block, 0, bound**2 * self._sign)

    def _further_rows(self, terms: PlacedTables, total: BlockSum, slots: Slots) -> None:
        """Adds nothing. The search overrides it, for inequalities that only shape a design."""
