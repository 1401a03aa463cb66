"""The means of solving: a solver, workers, and the limits on time and size."""

from dataclasses import dataclass, replace

from ccm_core.internal import size_limits
from ccm_synthesis._search.control import Control
from ccm_synthesis._search.solvers.workers import Workers


@dataclass(frozen=True)
class Engine:
    """The means of solving."""

    solver: str
    workers: Workers
    control: Control
    most_entries: int = size_limits.PROGRAM_ENTRIES
    """Larger programs are passed over."""

    def briefly(self, seconds: float) -> "Engine":
        return replace(self, control=self.control.briefly(seconds))
