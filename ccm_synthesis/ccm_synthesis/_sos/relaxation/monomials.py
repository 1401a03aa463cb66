"""Sets of monomials, in which an angle's sine and cosine count as one variable."""

from collections.abc import Iterable, Mapping

from ccm_proof.internal import Obligation, Space, poly
from ccm_synthesis._errors import TooLargeError

_MAX_MONOMIALS = 2000  # in one basis


def group_of(space: Space, variable: int) -> int:
    """An angle's sine and cosine form one group; any other variable is a group by itself."""
    return next((c.kept for c in space.circles if c.reduced == variable), variable)


def significant(space: Space, matrices: Iterable[poly.Matrix]) -> set[int]:
    """The monomials that appear and have no negligible remainder."""
    negligible = poly.mask_of(space.negligible)
    found = (m for matrix in matrices for entry in matrix.values() for m in entry.monomials())
    return {monomial for monomial in found if not monomial & negligible}


def degrees(space: Space, monomials: Iterable[int]) -> tuple[dict[int, int], int]:
    """The highest degree in each group, and the highest total degree."""
    highest: dict[int, int] = {}
    total = 0
    for monomial in monomials:
        own: dict[int, int] = {}
        for variable, exponent in poly.factors(monomial):
            group = group_of(space, variable)
            own[group] = own.get(group, 0) + exponent
        highest |= {group: max(degree, highest.get(group, 0)) for group, degree in own.items()}
        total = max(total, sum(own.values()))
    return dict(sorted(highest.items())), total


def up_to(space: Space, caps: Mapping[int, int], total: int) -> list[int]:
    """The independent monomials within a degree for each group and a total degree."""
    partner = {circle.kept: circle.reduced for circle in space.circles}
    found = [(0, 0)] if total >= 0 and min(caps.values(), default=0) >= 0 else []
    for group, cap in caps.items():
        powers = [(degree, poly.power_of(group, degree)) for degree in range(cap + 1)]
        if group in partner:
            powers += [(d + 1, power + poly.power_of(partner[group])) for d, power in powers[:cap]]
        found = [(d + e, m + power) for d, m in found for e, power in powers if d + e <= total]
        if len(found) > _MAX_MONOMIALS:
            raise TooLargeError(f"more than {_MAX_MONOMIALS} monomials")
    return [monomial for _, monomial in sorted(found)]


def is_bounded(obligation: Obligation) -> bool:
    """Whether every variable that matters to the obligation has a range."""
    space, unbounded = obligation.space, poly.mask_of(obligation.space.unbounded)
    return not (unbounded and any(m & unbounded for m in significant(space, [obligation.matrix])))
