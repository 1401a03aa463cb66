"""Ways to prove that a matrix of polynomials is positive semidefinite on a space."""

import math
from typing import Any

from ccm_core.internal import Field, unknown_name
from ccm_proof._algebra.defined import DefinedSpace
from ccm_proof._algebra.poly import Rational
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.cells.check import Cells
from ccm_proof._methods.method import Check
from ccm_proof._methods.sum_of_squares.relaxation import SumOfSquares

SUM_OF_SQUARES, CELLS = "sum_of_squares", "cells"
METHODS: dict[str, type[Check]] = {SUM_OF_SQUARES: SumOfSquares, CELLS: Cells}


def labelled(certificate: dict[str, Any], method: str) -> dict[str, Any]:
    """A certificate names its method, unless that is the only one of design format 1."""
    return certificate if method == SUM_OF_SQUARES else {"method": method, **certificate}


def shortfall(obligation: Obligation, certificate: Field) -> Rational | float:
    """Only cells know what defined terms are, and show that a matrix is strictly definite."""
    source = certificate.get("method", SUM_OF_SQUARES)
    if source.text() not in METHODS:
        source.fail(unknown_name("proof method", source.text(), METHODS))
    if isinstance(obligation.space, DefinedSpace) != (source.text() == CELLS):
        return math.inf
    return METHODS[source.text()].shortfall(obligation, certificate)
