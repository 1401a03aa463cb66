"""What a robot has heard of its neighbours."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ccm_core.internal import Body, Peer, ProgressReport, Share
from ccm_node_controller._estimation.stream import DROPPED, REPEAT, Stream
from ccm_node_controller._tracking.plan_progress import NO_BOUND, ProgressBound

Values = Sequence[float]
_HOP_SECONDS = 0.1
"""Added to a limit at each hop, so that one which goes round a loop fades with its cause."""
_MOVING_SECONDS = 2.0
"""A robot that has been silent for longer has stopped, as it hears nobody either."""


class Announcement(NamedTuple):
    """The contents of an AgentState."""

    stamp: int
    design_id: str
    holding: bool
    state: Values
    reference: Values
    standing: ProgressReport | None = None


_NOTHING = Announcement(0, "", False, (), ())


@dataclass
class Neighbour:
    peer: Peer
    stream: Stream = field(default_factory=Stream)
    said: Announcement = _NOTHING
    unused: Announcement = _NOTHING
    """What has come since that was malformed or late. It is still news of how the robot is."""

    def last_known_doubt(self, name: str, share: Share) -> str:
        """Of one that is silent: why the proof cannot count on it, if it cannot."""
        for said in (self.unused, self.said):
            if said is _NOTHING:
                continue
            if said.design_id != share.design_id:
                return f"{name} ran another design when last heard"
            if said.holding:
                return f"{name} gave its safe command when last heard"
            ends = (end for end in (said.state, said.reference) if len(end) == self.peer.size)
            if any(share.is_outside(name, end) for end in ends):
                return f"{name} was outside the proved region when last heard"
        return ""


def problem_of(values: Values, size: int) -> str:
    if len(values) != size:
        return f"has {len(values)} values, not {size}"
    return "" if math.isfinite(sum(values)) else "is not finite"


def carry_along(share: Share, places: dict[str, Values], before: Values, after: Values) -> None:
    """Move neighbours as prediction moved the robot's reference, in states with a relative range.

    Else a fleet that travels would seem out of formation by the way that it makes in a delay.
    """
    for name in places.keys() & share.watched.keys():
        places[name] = moved = list(places[name])
        for own, theirs, _ in share.law.relative_ranges(share.watched[name]):
            moved[theirs] += after[own] - before[own]


class Neighbours(dict[str, Neighbour]):
    def expect(self, peers: Mapping[str, Peer]) -> None:
        kept = dict(self)
        self.clear()
        for name, peer in peers.items():
            is_known = name in kept and kept[name].peer.size == peer.size
            self[name] = kept[name] if is_known else Neighbour(peer)
            self[name].peer = peer
            if name in kept and not is_known:
                self[name].unused = kept[name].said

    def forget_places(self) -> None:
        for known in self.values():
            known.said = known.unused = _NOTHING

    def hear(self, name: str, said: Announcement, now: float, timeout: float) -> None:
        known = self[name]
        if problem_of(said.state, known.peer.size) or problem_of(said.reference, known.peer.size):
            known.stream.dropped += 1
            known.unused = said
        elif (verdict := known.stream.offer(said.stamp, now, timeout)) == DROPPED:
            known.unused = said
        elif verdict == REPEAT and said.holding and not known.said.holding:
            known.said = known.said._replace(holding=True)  # it may still be rolling, as it said
        else:
            known.said, known.unused = said, _NOTHING

    def bodies(self, now: float) -> Iterator[Body]:
        """At their last known places."""
        for name, known in self.items():
            state, standing = known.said.state, known.said.standing
            if known.peer.axes and len(state):
                x, y = (state[axis] for axis in known.peer.axes)
                is_moving = standing and known.stream.age(now) < _MOVING_SECONDS
                vx, vy = (standing.velocity if standing and is_moving else ()) or (0.0, 0.0)
                yield Body(name, x, y, vx, vy, known.peer.radius)

    def limit(
        self, agent: str, run: tuple[str, float], margin: float, now: float, timeout: float
    ) -> ProgressBound:
        """The least that they allow. `run` is its id, and the limit of one not yet heard in it."""
        least = NO_BOUND
        for name, known in self.items():
            standing, is_silent = known.said.standing, known.stream.age(now) > timeout
            if standing is None and len(known.said.state) and not (is_silent or known.said.holding):
                continue  # a controller of the user's own, which keeps no progress
            if standing is None or standing.run_id != run[0]:
                limit = ProgressBound(run[1], name, "is not ready")
            elif standing.waits_for == agent:  # its own word, come back
                progress = max(standing.progress + margin, standing.limit + _HOP_SECONDS)
                limit = ProgressBound(progress, name, "lags")
            else:
                limit = ProgressBound(
                    standing.limit + _HOP_SECONDS, standing.waits_for, standing.cause
                )
            if is_silent:
                limit = ProgressBound(limit.progress, name, f"is silent to {agent}")
            least = min(least, limit)
        return least
