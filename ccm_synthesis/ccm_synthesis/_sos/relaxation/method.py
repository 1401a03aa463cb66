"""What a proof method must provide if its certificate is found together with the design."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from ccm_core.internal import Array
from ccm_proof.internal import Obligation
from ccm_synthesis._solvers.program import Identity


class Relaxation(ABC):
    """Semidefinite constraints that imply an obligation, and the certificate from their solution.

    The search makes an instance for each obligation, whose coefficients are then unknowns, solves
    the identities of all together, and saves each certificate for its check in `ccm_proof`. A
    fault here can lose a proof, but cannot make a false one.
    """

    def __init__(self, obligation: Obligation, boost: int) -> None:
        """A `boost` above 0 raises the degree of the relaxation: it proves more, at more cost."""
        self.obligation = obligation

    @property
    @abstractmethod
    def entries(self) -> int:
        """About how many numbers an interior-point solver must store for the identities."""

    @abstractmethod
    def identities(self, margin: float) -> list[Identity]:
        """Constraints on the unknowns under which the matrix is at least `margin` I."""

    def sampled_identities(self, margin: float) -> list[Identity]:
        """Cheaper constraints that may be optimistic. They only guide the search."""
        return self.identities(margin)

    @abstractmethod
    def certificate(self, grams: Iterator[Array]) -> dict[str, Any]:
        """What the check needs, as JSON. It takes each of its Gram matrices from `grams`."""
