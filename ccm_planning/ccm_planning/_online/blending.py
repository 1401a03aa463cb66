"""Blending smoothly from one trajectory into another, with no stop.

The velocities are cross-faded, and the pose is their integral, so it obeys the kinematics. Three
smooth bumps are added to them, sized by Newton's method so that the pose ends on the new one.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ccm_core.internal import ROW_SECONDS, Array, WheelKinematics
from ccm_planning._online.motion import allowed_fraction, limit_fraction, places, twists, unwound
from ccm_planning._online.plan_table import piece

_SPANS = ((8, 15), (10, 22), (10, 30), (15, 30), (15, 45), (22, 60), (30, 90))
"""The lengths that are tried, in rows: of the cross-fade, and of the bumps."""
_MAX_METRES = 0.12  # by which a blend may stray from the new path
_MAX_RADIANS = 0.6  # by which it may stray from the new heading
_LIMIT_FRACTION = 0.8  # of each limit, which a blend may always use
_ITERATIONS = 8  # of Newton's method
_NUDGE = 1e-5  # the step of finite differences
_TOLERANCE = 1e-5  # m and rad, of the pose at the end of a blend


def _speeds(wheels: WheelKinematics, rows: Array) -> Array:
    """Forward, to the left, and the turn rate; for a car, the curvature in place of that."""
    body, turn = twists(wheels, rows)
    if "curvature" in (drive := wheels.drive).twist:
        turn = rows[:, (drive.odometry + drive.twist).index("curvature")]
    return np.array([body.real, body.imag, turn])


def _blend(wheels: WheelKinematics, old: Array, new: Array, fade: int) -> Array | None:
    """Blend two trajectories, which have a spare row at each end. None if Newton's method fails."""
    steps = np.arange(len(old)) - 1
    angle = math.pi * np.clip(steps / (len(old) - 3), 0, 1)
    weight, bump = (1 - np.cos(math.pi * np.clip(steps / fade, 0, 1))) / 2, np.sin(angle) ** 2
    faded = (1 - weight) * _speeds(wheels, old) + weight * _speeds(wheels, new)
    bumps = np.zeros((3, *faded.shape))
    bumps[0, 0] = bumps[2, 2] = bump
    is_sliding, is_car = "linear_y" in wheels.channels, "curvature" in wheels.drive.twist
    bumps[1, 1 if is_sliding else 2] = bump if is_sliding else bump * np.cos(angle)
    body, spin = twists(wheels, new)
    yaws, points = new[:, wheels.yaw], places(wheels, new)

    def drift(rates: Array) -> Array:
        total = cumulative_trapezoid(rates, dx=ROW_SECONDS, initial=0)
        return np.asarray(total - total[1])

    def motion(sizes: Array) -> tuple[dict[str, Array], Array]:
        """The blend for these bumps, integrated relative to `new`, and its final pose error."""
        forward, left, last = faded + np.tensordot(sizes, bumps, 1)
        turn = forward * last if is_car else last
        yaw = yaws + old[1, wheels.yaw] - yaws[1] + drift(turn - spin)
        gain = (forward + 1j * left) * np.exp(1j * yaw) - body * np.exp(1j * yaws)
        off = places(wheels, old[1]) - points[1] + drift(gain)
        fields = {"x": (points + off).real, "y": (points + off).imag, "yaw": yaw}
        fields |= {"linear_x": forward, "linear_y": left, "angular_z": turn, "curvature": last}
        return fields, np.array([off[-2].real, off[-2].imag, yaw[-2] - yaws[-2]])

    sizes = np.zeros(3)
    for _ in range(_ITERATIONS):
        fields, miss = motion(sizes)
        if np.abs(miss).max() < _TOLERANCE:
            return wheels.rows(fields, ROW_SECONDS, old[1].tolist())
        slopes = np.array([motion(sizes + nudge)[1] - miss for nudge in _NUDGE * np.eye(3)]).T
        sizes = np.clip(sizes - np.linalg.lstsq(slopes / _NUDGE, miss, rcond=1e-6)[0], -10, 10)
    return None


def blended(wheels: WheelKinematics, old: Array, start: int, new: Array) -> Array | None:
    """`old`, blended into `new` from row `start`; None if every blend strays or nears a limit."""
    new = unwound(wheels, new, piece(old, start, start + 1)[0])
    for fade, count in _SPANS:
        before, after = piece(old, start - 1, start + count + 2), piece(new, -1, count + 2)
        if (rows := _blend(wheels, before, after, fade)) is None:
            continue
        rows = np.vstack([before[1], rows[2:-2], after[-2]])
        strays = np.abs(places(wheels, rows[:, None]) - places(wheels, new[: 2 * count]))
        swing = np.abs(rows - after[1:-1])[:, wheels.yaw].max()
        is_near = strays.min(axis=1).max() < _MAX_METRES and swing < _MAX_RADIANS
        allowed = max(_LIMIT_FRACTION, allowed_fraction(wheels, before[: fade + 2], after))
        if is_near and limit_fraction(wheels, rows) <= allowed:
            return np.vstack([piece(old, 0, start), rows, new[count + 1 :]])
    return None
