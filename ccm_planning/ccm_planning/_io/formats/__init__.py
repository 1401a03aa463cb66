"""The kinds of reference file."""

from ccm_planning._io.formats.bag import BagFormat
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.formats.path_row import PathRowFormat
from ccm_planning._io.formats.polynomials import PolynomialFormat
from ccm_planning._io.formats.table import TableFormat

FORMATS: list[ReferenceFormat] = [BagFormat(), PolynomialFormat(), PathRowFormat(), TableFormat()]
"""The first that recognises a file reads it. A table takes any file, so it stays last."""
