"""The values in a design file, as the inequalities need them. Nothing here is trusted."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, product

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData, Field, PolynomialTable, size_limits
from ccm_model.internal import Bounds
from ccm_proof._algebra.poly import Matrix, Poly
from ccm_proof._algebra.space import Terms, table_terms
from ccm_proof._inequalities.obligation import Obligation, Scaling

MAX_ENCLOSURE_DEGREE = 8  # the most that a file may state for `enclosure_degree`
MAX_GROWTH = 4  # and for `growth`
_MAX_ROWS = 2 * size_limits.STATES  # of a multiplier: each state, and its rate or an input


class BadNumberError(NoCertificateError):
    """A scale or a bound in a proof is not positive, or is out of all proportion."""


def _positive(source: Field, name: str) -> Fraction:
    if source.exact() <= Fraction(1, 10**100) or source.exact() >= 10**100:
        raise BadNumberError(f"the proof's {name} is not a positive number of ordinary size")
    return source.exact()


def _is_definite(matrix: list[list[Fraction]]) -> bool:
    while matrix:
        (pivot, *first), *rest = matrix
        if pivot <= 0:
            return False
        matrix = [
            [v - head * f / pivot for v, f in zip(line, first, strict=True)] for head, *line in rest
        ]
    return True


class StatedValues:
    """The tables, slacks and bounds that a design claims."""

    def __init__(self, content: DesignData) -> None:
        self._content, self._proof = content, content.proof
        units = self._proof["units"].elements(len(content.laws))
        self.scaling = Scaling(
            [
                [_positive(unit, "unit") for unit in entry.elements(len(law.metric.states))]
                for entry, law in zip(units, content.laws, strict=True)
            ],
            _positive(self._proof["time_unit"], "time unit"),
            self._proof["enclosure_degree"].integer(0, MAX_ENCLOSURE_DEGREE),
            self._proof["growth"].integer(0, MAX_GROWTH),
            defines_terms=self.is_standalone,
        )

    @property
    def is_standalone(self) -> bool:
        """Whether each agent has an inequality of its own, proved by the Bernstein method."""
        return bool(self._proof.get("standalone", 0).integer(0, 1))

    @property
    def structure(self) -> str:
        return self._proof.get("structure", "").text()

    @property
    def spectrum(self) -> Bounds:
        return self.number("least eigenvalue"), self.number("greatest eigenvalue")

    def stage_gain(self, claim: str) -> Fraction:
        return self.number(f"{claim} gain")

    def _entries(self, name: str) -> dict[tuple[int, int], Fraction]:
        stated = {}
        for entry in self._proof.get("matrices", {}).get(name, []).elements():
            row, column, value = entry.elements(3)
            stated[row.integer(0, _MAX_ROWS), column.integer(0, _MAX_ROWS)] = value.exact()
        return stated

    def matrix(self, name: str, positions: Sequence[tuple[int, int]]) -> Matrix:
        stated = self._entries(name)
        return {place: Poly.constant(stated[place]) for place in positions if stated.get(place)}

    def constant(self, name: str, law: int, rows: list[int]) -> Matrix:
        """These rows and columns of a stated multiplier, which must be positive definite."""
        stated = self._entries(f"{name} {law}")
        matrix = [[stated.get((min(i, j), max(i, j)), Fraction(0)) for j in rows] for i in rows]
        if not _is_definite(matrix):
            raise NoCertificateError(f"the proof's {name} is not positive definite")
        entries = zip(product(rows, rows), chain(*matrix), strict=True)
        return {position: Poly.constant(value) for position, value in entries if value}

    def w(self, law: int) -> Terms:
        return table_terms(self._content.laws[law].metric.w)

    def rho(self, law: int) -> Terms:
        return table_terms(self._content.laws[law].rho)

    def direction(self, law: int) -> Terms:
        return table_terms(self._content.laws[law].direction)

    def input_weights(self, law: int) -> list[Fraction]:
        """The factor on rho for each input."""
        laws = self._content.laws
        if (weights := self._proof.get("input_weights", None)).value is None:
            return [Fraction(1)] * len(laws[law].inputs)
        own = weights.elements(len(laws))[law].elements(len(laws[law].inputs))
        return [_positive(weight, "weight of an input") for weight in own]

    def y(self, law: int) -> Terms:
        return table_terms(self._content.laws[law].y)

    def link_rho(self, listener: int, heard: int) -> Terms:
        return table_terms(self._content.links[listener, heard].rho)

    def link_y(self, listener: int, heard: int) -> Terms:
        return table_terms(self._content.links[listener, heard].y)

    def number(self, name: str) -> Fraction:
        return _positive(self._proof["bounds"][name], f"bound '{name}'")

    @property
    def sampled_rate(self) -> float | None:
        """The rate for inputs that are held over the period, if the proof states one."""
        return float(self.number("hold rate")) if self.has_number("hold rate") else None

    def has_number(self, name: str) -> bool:
        return self._proof["bounds"].get(name, None).value is not None

    @property
    def separate_tubes(self) -> bool:
        return bool(self._proof.get("separate_tubes", 0).integer(0, 1))

    def scalar(self, name: str) -> Poly:
        return Poly.constant(self.number(name))

    def slack(self, name: str, coupling: Obligation, slot: int) -> Terms:
        chart, source = coupling.space.charts[slot], self._proof["slacks"].get(name, [])
        table = PolynomialTable.from_json(source, chart.size, chart.size, len(chart.features))
        if any(row > column for row, column, _ in table.terms):
            source.fail("expected an upper triangle")
        return table_terms(table)
