"""Exact polynomials, the sets on which they range, and a model's expressions as such."""

from ccm_proof._algebra import monomials as monomials
