"""The links among the agents of one inequality, in common coordinates."""

from collections.abc import Iterable, Sequence

import sympy

from ccm_model.internal import Bounds, Vector, move, split_symbol
from ccm_proof._algebra.chart import states_of
from ccm_proof._algebra.lifting import Entries, jacobian
from ccm_proof._inequalities.plant import ProofPlants


class PlacedLinks:
    """`laws` has the law in each slot, and `links` each listener's slot with that of a neighbour.

    Both directions of a link have one relative position and, if the model's links are symmetric,
    one value of each parameter. Any other two coordinates count as independent, which is safe.
    """

    def __init__(
        self, plants: ProofPlants, laws: Sequence[int], links: Iterable[tuple[int, int]]
    ) -> None:
        self._plants, self._laws = plants, laws
        self.links = [(i, j) for i, j in links if (laws[i], laws[j]) in plants.terms]
        self.ranges: dict[sympy.Symbol, Bounds | None] = {
            move(name, (slot,)): bounds
            for slot, law in enumerate(laws)
            for name, bounds in plants.of_law[law].ranges.items()
        }
        self._renamed = {link: self._coordinates(*link) for link in self.links}

    def _coordinates(self, i: int, j: int) -> dict[sympy.Symbol, sympy.Expr]:
        coupled, renamed = self._plants.terms[self._laws[i], self._laws[j]], {}
        for own, bounds in coupled.ranges.items():
            is_gap = own in coupled.gaps
            is_shared = is_gap or self._plants.layout.has_symmetric_links
            first, second = sorted((i, j)) if is_shared else (i, j)
            name = sympy.Symbol(f"{second}:{split_symbol(own)[1]} (from {first})")
            sign = -1 if is_gap and first != i else 1
            renamed[move(own, (i, j))] = sign * name
            bounds = bounds and (min(sign * end for end in bounds), max(sign * e for e in bounds))
            self.ranges[name] = _intersection(self.ranges.get(name), bounds)
        return renamed

    def _placed(self, link: tuple[int, int], expression: sympy.Expr) -> sympy.Expr:
        coupled = self._plants.terms[self._laws[link[0]], self._laws[link[1]]]
        return move(coupled.relative(expression), link).xreplace(self._renamed[link])

    def _field(self, link: tuple[int, int]) -> Vector:
        """In slots 0 and 1. A change of inputs cancels its rows."""
        listener, heard = (self._laws[slot] for slot in link)
        field, changed = (
            self._plants.terms[listener, heard].field,
            self._plants.of_law[listener].changed,
        )
        return tuple(sympy.S.Zero if row in changed else entry for row, entry in enumerate(field))

    def field(self, link: tuple[int, int]) -> Vector:
        """What the link adds to the listener's x'."""
        return tuple(self._placed(link, entry) for entry in self._field(link))

    def slopes(self, link: tuple[int, int], end: int) -> Entries:
        """That field's Jacobian, in the states of the listener (0) or of the neighbour (1)."""
        states = states_of(self._plants.of_law[self._laws[link[end]]].kind, end)
        entries = jacobian(self._field(link), states).items()
        return {position: self._placed(link, entry) for position, entry in entries}


def _intersection(first: Bounds | None, second: Bounds | None) -> Bounds | None:
    """Or `second` if that is empty, so that no proof is vacuous."""
    if first and second and max(first[0], second[0]) < min(first[1], second[1]):
        return max(first[0], second[0]), min(first[1], second[1])
    return second or first
