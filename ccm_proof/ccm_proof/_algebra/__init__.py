"""Exact polynomials, the sets on which they range, and a model's expressions as polynomials."""

from ccm_proof._algebra import poly as poly
