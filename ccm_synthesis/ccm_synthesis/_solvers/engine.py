"""The means of solving: a solver, workers, and the limits on time and size."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from ccm_core.internal import size_limits
from ccm_synthesis._errors import InfeasibleError, SolverFailureError
from ccm_synthesis._monitor import OutOfTimeError, Report, SearchMonitor
from ccm_synthesis._solvers.conic import other_solver
from ccm_synthesis._solvers.workers import Workers

T = TypeVar("T")
_MIN_SECONDS_FOR_SCS = 2.0  # as a second solver, SCS gets this or the time that the first took


@dataclass(frozen=True)
class Engine:
    solver: str
    workers: Workers
    monitor: SearchMonitor
    max_entries: int = size_limits.PROGRAM_ENTRIES
    """Larger programs are passed over."""

    def briefly(self, seconds: float, progress: Report | None = None) -> "Engine":
        return replace(self, monitor=self.monitor.briefly(seconds, progress))

    def by_either_solver(self, work: Callable[["Engine"], T]) -> tuple[T, "Engine"]:
        """If this solver fails, try the other. The engine that succeeded comes with the result."""
        started = time.monotonic()
        try:
            return work(self), self
        except SolverFailureError as error:
            failure, other = error, replace(self, solver=other_solver(self.solver))
        self.monitor.report(f"{failure}; trying {other.solver}")
        # On a badly posed program, SCS runs on for very long and its verdict means little.
        is_rough = other.solver == "SCS"
        seconds = max(_MIN_SECONDS_FOR_SCS, time.monotonic() - started)
        try:
            return work(other.briefly(seconds, self.monitor.report) if is_rough else other), other
        except (SolverFailureError, InfeasibleError, OutOfTimeError) as error:
            self.monitor.poll()
            if isinstance(error, InfeasibleError) and not is_rough:
                raise
            raise SolverFailureError(f"{failure}, and {other.solver} did no better") from None
