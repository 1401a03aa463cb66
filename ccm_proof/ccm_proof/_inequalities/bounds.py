"""The obligations that bound W, the states, the inputs and the named errors.

Along a geodesic of energy E, a state moves by at most unit * sqrt(reach * E), and an input
differs from its reference by at most half its range * sqrt(sum of efforts * E).
"""

from collections.abc import Iterator
from fractions import Fraction

from ccm_model.internal import Bounds
from ccm_proof._algebra import poly
from ccm_proof._algebra.poly import Poly, Rational, rational
from ccm_proof._inequalities.contraction import PlacedTables, named_errors
from ccm_proof._inequalities.layout import NetworkLayout
from ccm_proof._inequalities.obligation import BlockSum, Obligation, Scaling, ValueSource

_ONE = rational(1)


def half_width(bounds: Bounds) -> Fraction:
    return (bounds[1] - bounds[0]) / 2


class BoundObligations:
    """Builds each kind of bound for every law or link of a layout."""

    def __init__(self, layout: NetworkLayout, scaling: Scaling, values: ValueSource) -> None:
        self._layout, self._scaling, self._values = layout, scaling, values

    def _placed(self, *laws: int) -> PlacedTables:
        return PlacedTables(self._layout, self._scaling, self._values, laws)

    def _obligation(
        self, key: str, meaning: str, placed: PlacedTables, total: BlockSum
    ) -> Obligation:
        law = placed.laws[0]
        meaning = f"{meaning} of {self._layout.example[law]}"
        return Obligation(key, meaning, law, placed.space, total.matrix())

    def metric(self) -> Iterator[Obligation]:
        """lower U^2 / weight <= W <= upper U^2 weight, with U = diag(units)."""
        for law in self._layout.example:
            placed = self._placed(law)
            growing = placed.space.unbounded & poly.variables_in(placed.w[0]).keys()
            squares = Poly.total(Poly.variable(variable) ** 2 for variable in sorted(growing))
            weight = (Poly.constant(1) + squares) ** self._scaling.growth
            for name, sign in (("lower", _ONE), ("upper", -_ONE)):
                w, bound = placed.w[0], self._values.scalar(f"{name} {law}")
                w = poly.times(weight, w) if name == "lower" else w
                bound = bound * weight if name == "upper" else bound
                total = BlockSum(placed.space, placed.units)
                total.add_symmetric(w, 0, sign)
                diagonal = {(k, k): bound.scaled(unit**2) for k, unit in enumerate(placed.units)}
                total.add_symmetric(diagonal, 0, -sign)
                yield self._obligation(f"{name} {law}", f"the {name} bound on W", placed, total)

    def reach(self) -> Iterator[Obligation]:
        """W[k, k] <= reach * unit^2 for each state."""
        for law in self._layout.example:
            placed = self._placed(law)
            for index, state in enumerate(placed.type(0).states):
                entry = placed.w[0].get((index, index), Poly())
                key, meaning = f"reach {law} {index}", f"the reach of {state}"
                yield self._at_most(key, meaning, placed, entry, placed.units[index])

    def errors(self) -> Iterator[Obligation]:
        """C W C^T <= spread * unit^2 for each named error."""
        for laws in (*((law,) for law in self._layout.example), *self._layout.links):
            agent_type = self._layout.charts[laws[0]].kind.type
            for name, error in named_errors(agent_type, len(laws) > 1).items():
                placed, value = self._placed(*laws), Poly()
                placed.lifter.check_defined(error[0])
                for slot, w in enumerate(placed.w):
                    slope = placed.lifter.jacobian(error, slot)
                    spread = poly.product(poly.product(slope, w), poly.transposed(slope))
                    value += spread.get((0, 0), Poly())
                key = f"spread {','.join(map(str, laws))} {name}"
                meaning, unit = f"the bound on the error {name}", rational(self._scaling.error_unit)
                yield self._at_most(key, meaning, placed, value, unit)

    def _at_most(
        self, key: str, meaning: str, placed: PlacedTables, value: Poly, unit: Rational
    ) -> Obligation:
        total = BlockSum(placed.space, [unit])
        total.add_symmetric({(0, 0): self._values.scalar(key).scaled(unit**2) - value}, 0, _ONE)
        return self._obligation(key, meaning, placed, total)

    def efforts(self) -> Iterator[Obligation]:
        """Y_k W^-1 Y_k^T <= effort * (half the input's range)^2, for Y_ii and each Y_ij."""
        for laws in (*((law,) for law in self._layout.example), *self._layout.links):
            kind = self._layout.charts[laws[0]].kind
            if not any(kind.input_limits):
                continue
            placed, last = self._placed(*laws), len(laws) - 1
            gain = placed.link_gains(0, 1)[1] if last else placed.own_gain(0)
            for index, limits in enumerate(kind.input_limits):
                gain_row = {(0, j): entry for (i, j), entry in gain.items() if i == index}
                if limits is None or not gain_row:
                    continue
                key = f"effort {','.join(map(str, laws))} {index}"
                unit = rational(half_width(limits))
                total = BlockSum(placed.space, placed.units[placed.rows[last] :])
                row = total.new_row(unit)
                total.add_symmetric(placed.w[last], 0, _ONE)
                total.add_with_transpose(gain_row, row, 0, _ONE)
                total.add_symmetric({(0, 0): self._values.scalar(key)}, row, unit**2)
                meaning = f"the bound on the input {kind.type.inputs[index]}"
                yield self._obligation(key, meaning, placed, total)
