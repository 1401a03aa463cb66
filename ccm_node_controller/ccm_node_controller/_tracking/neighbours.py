"""What a robot has heard of its neighbours."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ccm_core.internal import Body, Hindrance, Peer, ProgressReport, Share, Values
from ccm_node_controller._estimation.stamp_filter import DROPPED, REPEAT, StampFilter
from ccm_node_controller._tracking.plan_progress import NO_BOUND, ProgressBound

_HOP_SECONDS = 0.1  # a relayed progress bound grows at each hop, so a cycle cannot deadlock
_MOVING_SECONDS = 2.0  # a robot silent for longer has stopped, as it receives nothing either


class Announcement(NamedTuple):
    """What a robot tells those that hear it: the contents of an AgentState message."""

    stamp: int
    design_id: str
    holding: bool
    state: Values
    reference: Values
    report: ProgressReport | None = None
    relayed: "tuple[tuple[str, Announcement], ...]" = ()
    """What it passes on of other robots."""


_NOTHING = Announcement(0, "", False, (), ())


@dataclass
class Neighbour:
    peer: Peer
    stream: StampFilter = field(default_factory=StampFilter)
    said: Announcement = _NOTHING
    unused: Announcement = _NOTHING
    """A later message that was malformed or out of order, which still shows how the robot is."""

    def doubt(self, name: str, share: Share, is_fresh: bool) -> str:
        """Why the proof cannot count on this neighbour, if it cannot."""
        if is_fresh and self.said.holding:
            return f"{name} gives its safe command"
        if is_fresh:
            return f"{name} runs another design" if self.said.design_id != share.design_id else ""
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
    """Shift the neighbours by as much as delay compensation shifted the robot's own reference.

    Otherwise a moving fleet would seem out of formation by the distance that it covers in a delay.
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
        """The neighbours as obstacles, at their last known places."""
        for name, known in self.items():
            state, report = known.said.state, known.said.report
            if known.peer.axes and len(state):
                x, y = (state[axis] for axis in known.peer.axes)
                is_moving = report and known.stream.age(now) < _MOVING_SECONDS
                vx, vy = (report.velocity if report and is_moving else ()) or (0.0, 0.0)
                yield Body(name, x, y, vx, vy, known.peer.radius)

    def bound(
        self, agent: str, run: tuple[str, float], margin: float, now: float, timeout: float
    ) -> ProgressBound:
        """The least that they allow. `run` is its id, and the bound for those not yet in it."""
        least = NO_BOUND
        for name, known in self.items():
            report, is_silent = known.said.report, known.stream.age(now) > timeout
            if report is None and len(known.said.state) and not (is_silent or known.said.holding):
                continue  # a controller of the user's own, which keeps no progress
            if report is None or report.run_id != run[0]:
                bound = ProgressBound(run[1], name, "is not ready")
            elif report.waits_for == agent:  # this robot's own bound, relayed back to it
                progress = max(report.progress + margin, report.limit + _HOP_SECONDS)
                bound = ProgressBound(progress, name, Hindrance.LAGGING.value)
            else:
                bound = ProgressBound(report.limit + _HOP_SECONDS, report.waits_for, report.cause)
            if is_silent:
                bound = ProgressBound(bound.progress, name, f"is silent to {agent}")
            least = min(least, bound)
        return least
