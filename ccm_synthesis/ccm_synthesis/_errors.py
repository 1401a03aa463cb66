"""The ways in which one program can fail, and the refusal once they all have."""

from fractions import Fraction

from ccm_core import NoCertificateError


class RefusalError(NoCertificateError):
    """A search gave no design. The attributes say where to look for advice."""

    agents: tuple[str, ...]
    """Those of the group that has no design."""
    rate: Fraction
    ceiling: Fraction
    """No rate over this is worth trying."""
    is_for_timing = False
    """Whether there is a metric, but no gains for the period and the delay."""
    hint = ""
    """What to say if no advice is found."""


class AttemptError(Exception):
    """One program gave no design; another may."""


class InfeasibleError(AttemptError):
    """The program has no solution, says the solver."""


class SolverFailureError(AttemptError):
    """The solver gave neither a solution nor a reason why there is none."""


class TooLargeError(AttemptError):
    """The program is over a size limit."""
