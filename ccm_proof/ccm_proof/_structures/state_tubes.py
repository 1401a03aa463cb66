"""A tube for one state, from a metric of its own.

Where W is constant, the feedback integrates K = Y W^-1 along a straight line, which is the geodesic
of any other constant metric too. So a tube may be proved in any constant W', with Y' = K W'. One
ellipsoid is wide in each state that the disturbances hardly move; one for each state is not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

import sympy

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData, Exponents, Field, Law, PolynomialTable
from ccm_proof._inequalities.layout import CASCADE, GROUP
from ccm_proof._parts import Part
from ccm_proof._stated_values import StatedValues


def allows_state_tubes(content: DesignData) -> bool:
    return (
        StatedValues(content).structure not in (CASCADE, GROUP)
        and all(link.is_empty() for link in content.links.values())
        and not any(law.metric.w.used_features() for law in content.laws)
    )


def _product(left: PolynomialTable, right: PolynomialTable) -> PolynomialTable:
    terms: dict[tuple[int, int, Exponents], Fraction] = {}
    for ((row, inner, e), a), ((middle, column, f), b) in product(
        left.terms.items(), right.terms.items()
    ):
        if inner == middle:
            key = row, column, tuple(map(sum, zip(e, f, strict=True)))
            terms[key] = terms.get(key, 0) + a * b
    return PolynomialTable(left.rows, right.columns, terms)


def gain_of(law: Law) -> PolynomialTable:
    """K = (rho direction + Y) W^-1, for a constant W that is proved positive definite."""
    size, count, none = len(law.metric.states), len(law.inputs), (0,) * len(law.metric.features)
    w = sympy.Matrix(size, size, lambda i, j: law.metric.w.terms.get((i, j, none), 0))
    inverse = {(i, j, none): Fraction(v.p, v.q) for (i, j), v in w.inv().todok().items()}
    rho = {(k, k, e): v for k in range(count) for (_, _, e), v in law.rho.terms.items()}
    terms = dict(_product(PolynomialTable(count, count, rho), law.direction).terms)
    terms |= {key: terms.get(key, 0) + value for key, value in law.y.terms.items()}
    return _product(PolynomialTable(count, size, terms), PolynomialTable(size, size, inverse))


def in_metrics(content: DesignData, metrics: Sequence[PolynomialTable], proof: Field) -> DesignData:
    """The same feedback, written in other constant metrics."""
    laws = (
        replace(
            law,
            metric=replace(law.metric, w=w),
            y=_product(gain_of(law), w),
            rho=PolynomialTable(1, 1),
        )
        for law, w in zip(content.laws, metrics, strict=True)
    )
    return replace(content, laws=tuple(laws), proof=proof)


def state_tubes_of(part: Part) -> Iterator[Part]:
    """The part once more for each further tube that its proof states."""
    content = part.content
    for entry in content.proof.get("state_tubes", []).elements():
        metrics = [
            PolynomialTable.from_json(
                source, law.metric.w.rows, law.metric.w.rows, len(law.metric.features)
            )
            for source, law in zip(
                entry["W"].elements(len(content.laws)), content.laws, strict=True
            )
        ]
        own = StatedValues(replace(content, proof=entry))
        is_nested = entry.get("state_tubes", None).value is not None
        is_plain = own.is_standalone and not (own.separate_tubes or own.scaling.growth or is_nested)
        if not (
            is_plain
            and own.structure == StatedValues(content).structure
            and allows_state_tubes(content)
        ):
            raise NoCertificateError("only a constant W with gains of its own has further tubes")
        if any(w.used_features() or not w.is_symmetric() for w in metrics):
            raise NoCertificateError("the W of a further tube is not constant and symmetric")
        yield Part(in_metrics(content, metrics, entry), part.network)
