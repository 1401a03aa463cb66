"""Bounding how far and for how long a base is pushed while it shows too little progress.

Its odometry cannot tell a blocked base from one with dead encoders, which drives on blind. So the
command is cut to little more than the base achieves. One that is only at its top speed then keeps
up. Any other is only nudged now and then, which shows when it is free, and is given up in the end.
"""

import math

from ccm_node_controller._estimation.model_check.cusum import TURN, Planar, length
from ccm_node_controller._estimation.origin import METRES_FOR_A_RADIAN

_NUDGE_SPEED = 0.08  # m/s, enough to overcome friction and a small dead band
_NUDGE_SECONDS = 0.25  # the length of a nudge
_PAUSE_SECONDS = 1.1  # before each nudge
_LEAST_CUT = 0.03  # m/s; a base that would be cut to less is nudged instead
_MAX_METRES = 0.4  # that may be commanded with no progress
_MAX_SECONDS = 10.0  # for which a base may be nudged
_STRIDE = 0.03  # m of commanded motion, after which the progress is judged
_MOVED = 0.01  # m of progress that show a stalled base to be free
_NOISE_WIDTHS = 4.0  # the second grows by this many times the pose's noise, and the first by twice
_STALLED_FRACTION = 0.25  # of a stride: with less motion than that, the base has stalled
_KEEPING_UP_FRACTION = 0.6  # of a stride: less progress counts as pushing, and more pays it back
_CUT_FRACTION = 0.65  # of a command that was cut, which the base should achieve
_RECOVERED_FRACTION = 0.75  # of a stride: with more progress, the command is not cut
_HARMLESS_METRES = 0.05  # of further pushing, as by a base that starts late


def _dot(first: Planar, second: Planar) -> float:
    turning = METRES_FOR_A_RADIAN**2 * first[TURN] * second[TURN]
    return first[0] * second[0] + first[1] * second[1] + turning


class StallMonitor:
    def __init__(self) -> None:
        self._pushed = self._nudged_for = 0.0
        self.is_parked = False
        self._begin_stride()
        self._free()

    def _free(self) -> None:
        self._pushed += max(length(self._commanded) - length(self._moved), 0.0)
        self.is_stalled, self._cut = False, math.inf
        self._harmless = self._pushed + _HARMLESS_METRES
        self._begin_stride()

    def _begin_stride(self) -> None:
        self._commanded, self._moved, self._seconds = [0.0] * 3, [0.0] * 3, 0.0

    @property
    def blind_distance(self) -> float:
        """How far the base may have gone unseen, in m."""
        return self._pushed + length(self._commanded) * self.is_stalled

    @property
    def allowed_speed(self) -> float:
        """In m/s. A parked base that ignores a small correction is left in peace."""
        is_due = self._nudged_for % (_PAUSE_SECONDS + _NUDGE_SECONDS) > _PAUSE_SECONDS
        return self._cut or _NUDGE_SPEED * is_due

    @property
    def is_spent(self) -> bool:
        return self.blind_distance > _MAX_METRES or self._nudged_for > _MAX_SECONDS

    def pause(self) -> None:
        """The robot gives its safe command. Only a stall outlasts that."""
        if not self.is_stalled:
            self._free()

    def set_parked(self, is_parked: bool) -> None:
        """Whether the robot has only to stand. When it must set off, it gets a fair try."""
        if self.is_parked and not is_parked:
            self._free()
        self.is_parked = is_parked

    def update(self, velocity: Planar, step: Planar, seconds: float, noise: Planar) -> None:
        """`velocity` is what the commands should have brought about, and `step` was measured."""
        self._nudged_for = 0.0 if self._cut or self.is_parked else self._nudged_for + seconds
        if _dot(velocity, self._commanded) < 0 and length(self._moved) > _MOVED:
            self._begin_stride()  # there and back would look like standing still
        self._seconds += seconds
        for axis in range(3):
            self._commanded[axis] += velocity[axis] * seconds
            self._moved[axis] += step[axis]
        commanded, moved = length(self._commanded), length(self._moved)
        margin = _NOISE_WIDTHS * length(noise)
        if self.is_stalled and moved > _MOVED + margin:
            self._free()
        elif commanded >= _STRIDE + 2 * margin:
            progress = min(max(_dot(self._commanded, self._moved) / commanded, 0.0), commanded)
            self._pushed = max(self._pushed + commanded - progress / _KEEPING_UP_FRACTION, 0.0)
            self.is_stalled, self._cut = moved < _STALLED_FRACTION * commanded, math.inf
            if self.is_stalled:
                self._cut = 0.0
            elif progress >= _RECOVERED_FRACTION * commanded:
                self._harmless = self._pushed + _HARMLESS_METRES
            elif self._pushed > self._harmless:
                cut = progress / self._seconds / _CUT_FRACTION
                self._cut = cut * (cut > _LEAST_CUT)
            self._begin_stride()
