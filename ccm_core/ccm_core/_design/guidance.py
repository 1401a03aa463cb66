"""Where the reference of a robot comes from, if no station or planner sends it one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ccm_core._design.table import Values
from ccm_core._errors import unknown_name
from ccm_core._io.json_fields import Field

MANUAL = "manual"  # the robot is driven from outside, and only reports its state
FOLLOW = "follow"  # it keeps to the trail of a neighbour
CONSENSUS = "consensus"  # it agrees with its neighbours, on differences alone
ROLES = (MANUAL, FOLLOW, CONSENSUS)
_FARTHEST = 1e100  # the largest gap or offset


@dataclass(frozen=True)
class Guidance:
    role: str
    leader: str = ""
    gap: float = 0.0
    """How far behind that leader it keeps, along the trail, in m."""
    offsets: tuple[tuple[float, ...], ...] = ()
    """Under consensus, for each neighbour in turn: what the robot's state less theirs should be."""

    def agreed(self, state: Values, heard: Sequence[Values | None]) -> list[float]:
        """The mean of the states that the neighbours call for. One that is None calls for `state`.

        So a silent neighbour adds nothing to the feedback.
        """
        agreed = list(state)
        for theirs, offsets in zip(heard, self.offsets, strict=True):
            for k, offset in enumerate(() if theirs is None else offsets):
                agreed[k] += (theirs[k] + offset - state[k]) / len(heard)  # type: ignore[index]
        return agreed

    def to_json(self) -> dict[str, Any]:
        offsets = [list(own) for own in self.offsets]
        return {"role": self.role, "leader": self.leader, "gap": self.gap, "offsets": offsets}

    @classmethod
    def from_json(cls, source: Field, neighbours: Sequence[str], size: int) -> "Guidance":
        role, leader = source["role"].text(), source["leader"].text()
        if role not in ROLES:
            source["role"].fail(unknown_name("role", role, ROLES))
        if role == FOLLOW and leader not in neighbours:
            source["leader"].fail(unknown_name("neighbour", leader, neighbours))
        offsets = tuple(
            tuple(entry.between(-_FARTHEST, _FARTHEST) for entry in own.elements(size))
            for own in source["offsets"].elements(len(neighbours) * (role == CONSENSUS))
        )
        gap = source["gap"].between(1e-3 * (role == FOLLOW), _FARTHEST)
        return cls(role, leader, gap, offsets)
