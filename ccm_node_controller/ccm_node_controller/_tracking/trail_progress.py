"""A follower's progress along its leader's trail, which takes the place of a plan."""

import cmath
import math

from ccm_core.internal import Share, Values, WheelKinematics, pace_within
from ccm_node_controller._tracking.follower import PathFollower, Setpoint
from ccm_planning.internal import Knot, Trail

_FARTHEST_GAPS = 10  # times the distance that needs a resume, beyond which not even that will do


class TrailProgress:
    """Of a leader that follows too, it takes the reference, so that errors do not add up."""

    def __init__(self, share: Share, wheels: WheelKinematics) -> None:
        assert share.guidance
        self._wheels, self._gap, self.leader = wheels, share.guidance.gap, share.guidance.leader
        self._axes = (*share.peers[self.leader].axes, share.headings[self.leader][-1])
        self._last: Knot | None = None
        self._trail: Trail | None = None
        self._lost = ""
        self.follower: PathFollower | None = None

    def hear(self, reference: Values, reach: float) -> None:
        """No step of over `reach` metres is bridged, since the way between is not known."""
        x, y, yaw = (reference[axis] for axis in self._axes)
        before, self._last = self._last, Knot(complex(x, y), yaw)
        if not (before and self._trail and self.follower):
            return
        if (step := abs(self._last.place - before.place)) > reach:
            self._lost = f"{self.leader} moved {step:.2f} m unseen"
            self._trail = self.follower = None
        else:
            self._trail.extend(self._last, self.follower.clock.progress)

    def begin(self, time: float, state: Values, reach: float, is_resumed: bool) -> str:
        """Start a trail if there is none, or say why only an operator's resume may do that."""
        if self._trail or self._last is None:
            return ""
        wheels = self._wheels
        here = complex(state[wheels.x], state[wheels.y])
        distance, bearing = cmath.polar(
            (self._last.place - here) / cmath.rect(1, state[wheels.yaw])
        )
        problem = self._lost
        if distance > self._gap + reach:
            problem = problem or f"{self.leader} is {distance:.2f} m away"
        if abs(bearing) > math.pi / 2 and "linear_y" not in wheels.channels:
            problem = problem or f"{self.leader} is behind it"
        if distance > _FARTHEST_GAPS * (self._gap + reach):
            return f"{self.leader} is {distance:.3g} m away, too far to drive straight to"
        if problem and not is_resumed:
            return f"{problem}; on a resume it drives straight towards it"
        self._trail, self._lost = Trail(wheels, self._gap, state, self._last), ""
        self._trail.has_moved = bool(problem)
        self.follower = PathFollower(wheels, self._trail.trajectory, time)
        return ""

    def advance(self, time: float, state: Values, _lead: float, reach: float) -> None:
        assert self.follower
        self.follower.advance(time, state, reach)

    def rest(self, time: float, state: Values) -> None:
        if self.follower and self._trail:
            self.follower.rest(time, state, 0.0, self._trail.limit)

    def setpoint(self, _bound: float) -> Setpoint:
        """It can always halt one gap behind the leader, and stands until that first moves."""
        assert self.follower and self._trail
        trail, clock = self._trail, self.follower.clock
        room = (trail.limit - clock.progress) * trail.has_moved
        pace = min(pace_within(room, clock.pace, trail.braking), trail.highest_pace(clock.progress))
        return self.follower.setpoint(pace, trail.braking)
