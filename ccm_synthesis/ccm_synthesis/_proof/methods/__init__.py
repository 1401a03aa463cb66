"""Ways to prove that a matrix of polynomials is positive semidefinite on a space."""

from typing import Any

from ccm_core.internal import Field, unknown_name
from ccm_synthesis._proof.methods.cells.check import Cells
from ccm_synthesis._proof.methods.method import Check
from ccm_synthesis._proof.methods.sum_of_squares.relaxation import SumOfSquares

SUM_OF_SQUARES, CELLS = "sum_of_squares", "cells"
METHODS: dict[str, type[Check]] = {SUM_OF_SQUARES: SumOfSquares, CELLS: Cells}


def labelled(certificate: dict[str, Any], method: str) -> dict[str, Any]:
    """A certificate names its method, unless that is the only one of design format 1."""
    return certificate if method == SUM_OF_SQUARES else {"method": method, **certificate}


def method_of(certificate: Field) -> type[Check]:
    source = certificate.get("method", SUM_OF_SQUARES)
    if source.text() not in METHODS:
        source.fail(unknown_name("proof method", source.text(), METHODS))
    return METHODS[source.text()]
