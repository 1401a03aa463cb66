"""The checks that a matrix of polynomials is positive semidefinite on a set.

Each takes an obligation and an untrusted certificate, and returns the shortfall: by how much the
certificate misses, in exact or outward-rounded arithmetic. One that is not positive is a proof.
"""

import math
from collections.abc import Callable

from ccm_core.internal import Field, unknown_name
from ccm_proof._algebra.defined import DefinedSpace
from ccm_proof._algebra.poly import Rational
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods import sos as sos

SUM_OF_SQUARES = "sum_of_squares"  # the method of a certificate that names none
BERNSTEIN = "cells"  # the name of Bernstein branch and bound in a design file


def _bernstein_shortfall(obligation: Obligation, certificate: Field) -> float:
    from ccm_proof._methods.bernstein import check  # only this method needs Numba

    return check.shortfall(obligation, certificate)


CHECKS: dict[str, Callable[[Obligation, Field], Rational | float]] = {
    SUM_OF_SQUARES: sos.shortfall,
    BERNSTEIN: _bernstein_shortfall,
}


def shortfall(obligation: Obligation, certificate: Field) -> Rational | float:
    """Only the Bernstein method covers a `DefinedSpace`, and shows strict definiteness."""
    source = certificate.get("method", SUM_OF_SQUARES)
    if source.text() not in CHECKS:
        source.fail(unknown_name("proof method", source.text(), CHECKS))
    if isinstance(obligation.space, DefinedSpace) != (source.text() == BERNSTEIN):
        return math.inf
    return CHECKS[source.text()](obligation, certificate)
