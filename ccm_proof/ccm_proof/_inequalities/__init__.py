"""The matrix inequalities that a design must meet, derived from its model."""

from ccm_proof._inequalities import sos_proof as sos_proof
