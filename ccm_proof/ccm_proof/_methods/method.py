"""What a proof method does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from ccm_core.internal import Array, Field
from ccm_proof._algebra.poly import Rational
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.identity import Identity


class Check(ABC):
    """The trusted part of a proof method, and all that `verify` needs of it. It calls no solver."""

    @staticmethod
    @abstractmethod
    def shortfall(obligation: Obligation, certificate: Field) -> Rational | float:
        """By how much an untrusted certificate misses, in exact or outward-rounded arithmetic.

        The obligation, whose coefficients are now numbers, is proved if this is not positive.
        """


class ProofMethod(Check):
    """A method whose certificate is found together with the design.

    The search makes an instance for each obligation, whose coefficients are then unknowns, solves
    the identities of all together, and saves each certificate. Only `shortfall` is trusted: a
    fault elsewhere can lose a proof, but cannot make a false one.
    """

    def __init__(self, obligation: Obligation, boost: int) -> None:
        """A `boost` above 0 asks for a form that proves more, at more cost."""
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
        """What `shortfall` needs, as JSON. It takes each of its Gram matrices from `grams`."""
