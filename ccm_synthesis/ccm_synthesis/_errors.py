"""The ways in which one program can fail while another may yet give a design."""


class AttemptError(Exception):
    """One program gave no design; another may."""


class InfeasibleError(AttemptError):
    """The program has no solution, says the solver."""


class SolverFailureError(AttemptError):
    """The solver gave neither a solution nor a reason why there is none."""


class TooLargeError(AttemptError):
    """The program is over a size limit."""
