"""Exact sparse linear algebra."""

from collections.abc import Iterable, Mapping

from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from ccm_proof.internal import poly

Row = Mapping[int, poly.Rational]


def echelon(rows: Iterable[Row], width: int) -> dict[int, dict[int, poly.Rational]]:
    """The reduced row echelon form, by pivot column, without the pivots themselves."""
    entries = dict(enumerate(r for row in rows if (r := {k: QQ(v) for k, v in row.items() if v})))
    if not entries:
        return {}
    # Gauss-Jordan. `DomainMatrix.rref` may choose a fraction-free method, which takes minutes.
    reduced, _ = DomainMatrix(entries, (len(entries), width), QQ).rep.rref()
    result = {}
    for row in reduced.values():
        pivot = min(row)
        result[pivot] = {column: value for column, value in row.items() if column != pivot}
    return result


def null_space(rows: Iterable[Row], width: int) -> list[dict[int, poly.Rational]]:
    pivots = echelon(rows, width)
    vectors = {column: {column: QQ(1)} for column in range(width) if column not in pivots}
    for pivot, row in pivots.items():
        for column, value in row.items():
            vectors[column][pivot] = -value
    return list(vectors.values())
