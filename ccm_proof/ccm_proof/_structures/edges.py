"""Couplings that are posed on their links, so that their sign counts.

Each link's quadratic form is bounded by constant slacks on the agents at its ends, and each agent's
own inequality takes those slacks.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ccm_proof._algebra.chart import known_ranges
from ccm_proof._algebra.defined import range_of
from ccm_proof._algebra.poly import Matrix, Poly, plus, product, times
from ccm_proof._inequalities.closed_loop import QuadraticForm, scaled, stacked
from ccm_proof._inequalities.contraction import PlacedTables
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._structures.links import PlacedLinks


class _PosedLink(NamedTuple):
    name: str
    laws: tuple[int, ...]
    links: tuple[tuple[int, int], ...]
    slacks: tuple[str, ...]
    """The name of the slack of each slot that has one."""


class Diffusive(Standalone):
    """The sum of the energies falls. A mutual link is one inequality, with both its directions."""

    def _edges(self) -> Iterator[_PosedLink]:
        for coupling in self._layout.couplings:
            links = tuple((slot, heard[0]) for slot, heard in coupling.hears)
            slacks = tuple(f"{coupling}/{coupling.side(slot)}" for slot in range(2))
            yield _PosedLink(str(coupling), coupling.laws, links, slacks)

    def _nodes(self) -> Iterator[tuple[int, Mapping[str, int]]]:
        """Each law, with how many times one of its agents takes each slack."""
        for node in self._layout.nodes:
            yield node.law, {f"{coupling}/{side}": count for (coupling, side), count in node.sides}

    def obligations(self) -> Iterator[Obligation]:
        used = set[str]()
        for edge in self._edges():
            links = PlacedLinks(self._plants, edge.laws, edge.links)
            if any(links.slopes(link, end) for link in links.links for end in range(2)):
                used |= {*edge.slacks}
                yield self._edge(edge, links)
        for law, counts in self._nodes():
            yield self._taking(law, {name: n for name, n in counts.items() if name in used})

    def _edge(self, edge: _PosedLink, links: PlacedLinks) -> Obligation:
        claim = self._claim
        placed = PlacedTables(self._layout, self._scaling, self._values, edge.laws, links.ranges)
        form, sizes = QuadraticForm(placed.space), [chart.size for chart in placed.space.charts]
        p = [form.vector(range(size)) for size in sizes]
        r, tangents = list(p), [product(w, own) for w, own in zip(placed.w, p, strict=True)]
        for slot, slack in enumerate(edge.slacks):
            both, hold = p[slot], self._hold(edge.laws[slot])
            form.add(claim.margin * claim.rate / 4, p[slot], tangents[slot])
            if hold:
                q = form.vector(range(sizes[slot]))
                form.add_square(claim.margin * hold.multiplier / 4, placed.w[slot], q)
                r[slot], both = (
                    plus(both, scaled(hold.multiplier, q)),
                    stacked(both, sizes[slot], q),
                )
            form.add_square(-1, self._slack(slack, edge.laws[slot]), both)
        for link in links.links:
            for end, slot in enumerate(link):
                slopes = placed.lifter.matrix(links.slopes(link, end))
                form.add(2, r[link[0]], product(slopes, tangents[slot]))
        self._exchange(form, placed, links, p)
        return self._obligation(f"edge {edge.name}", "on a link of", placed, form)

    def _exchange(
        self, form: QuadraticForm, placed: PlacedTables, links: PlacedLinks, p: list[Matrix]
    ) -> None:
        """A sum of energies needs no more terms."""

    def _taking(self, law: int, slacks: Mapping[str, int]) -> Obligation:
        placed, form, loop = self._alone(law)
        for name, count in slacks.items():
            form.add_square(count, self._slack(name, law), stacked(loop.p, loop.plant.size, loop.q))
        self._add_disturbances(form, placed, loop.p)
        taken = (f"{count}x{name}" for name, count in slacks.items())
        return self._obligation(" ".join((f"node {law}", *taken)), "of", placed, form)


class MaxSeparable(Diffusive):
    """The largest of the energies falls: dE_i/dt <= -2 rate E_i + the sum of mu (E_j - E_i).

    Each direction of a link stands alone, and only its listener takes a slack. So the condition is
    one row for each agent, however many others read it.
    """

    def _edges(self) -> Iterator[_PosedLink]:
        return (
            _PosedLink(f"{i}<{j}", (i, j), ((0, 1),), (f"{i}<{j}",)) for i, j in self._plants.terms
        )

    def _nodes(self) -> Iterator[tuple[int, Mapping[str, int]]]:
        for law, heard in self._layout.surroundings:
            yield law, Counter(f"{law}<{other}" for other in heard)

    def _exchange(
        self, form: QuadraticForm, placed: PlacedTables, links: PlacedLinks, p: list[Matrix]
    ) -> None:
        """The inequality itself shows that mu > 0. Here it follows the strength of the link."""
        ranges = known_ranges(*(chart.kind for chart in placed.space.charts)) | links.ranges
        mu = Poly.constant(self._claim.rate / 100)
        for entry in links.slopes((0, 1), 1).values():
            low, high = range_of(entry, ranges) or (Fraction(-1), Fraction(1))
            sign = (low >= 0) - (high <= 0)
            mu += placed.lifter.lift(sign * entry) if sign else Poly.constant(max(-low, high))
        for slot, sign in enumerate((1, -1)):
            form.add_square(sign, times(mu, placed.w[slot]), p[slot])
