"""Going over from one track to another with no stop and no jolt.

The velocities fade from the old to the new, and the pose is their integral, so it is a solution.
Three smooth bumps are added to them, sized so that the pose ends on the new track.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ccm_core.internal import ROW_SECONDS, Array, Wheels
from ccm_planning._online.table import piece
from ccm_planning._online.tracks import allowed_share, limit_share, places, twists, unwound

_SPANS = ((8, 15), (10, 22), (10, 30), (15, 30), (15, 45), (22, 60), (30, 90))
"""The rows of the fade, and those of the bumps."""
_WIDEST_METRES, _WIDEST_RADIANS, _LIMIT_SHARE = 0.12, 0.6, 0.8
_STEPS, _NUDGE, _EXACT = 8, 1e-5, 1e-5


def _speeds(wheels: Wheels, rows: Array) -> Array:
    """Forward, to the left, and the turn rate; for a car, the curvature in place of that."""
    body, turn = twists(wheels, rows)
    if "curvature" in (drive := wheels.drive).twist:
        turn = rows[:, (drive.odometry + drive.twist).index("curvature")]
    return np.array([body.real, body.imag, turn])


def _blend(wheels: Wheels, old: Array, new: Array, fade: int) -> Array | None:
    """Both have a row before the splice and one after it."""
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
        """And by how much it misses. It is integrated as a difference from the new track."""
        forward, left, last = faded + np.tensordot(sizes, bumps, 1)
        turn = forward * last if is_car else last
        yaw = yaws + old[1, wheels.yaw] - yaws[1] + drift(turn - spin)
        gain = (forward + 1j * left) * np.exp(1j * yaw) - body * np.exp(1j * yaws)
        off = places(wheels, old[1]) - points[1] + drift(gain)
        fields = {"x": (points + off).real, "y": (points + off).imag, "yaw": yaw}
        fields |= {"linear_x": forward, "linear_y": left, "angular_z": turn, "curvature": last}
        return fields, np.array([off[-2].real, off[-2].imag, yaw[-2] - yaws[-2]])

    sizes = np.zeros(3)
    for _ in range(_STEPS):
        fields, miss = motion(sizes)
        if np.abs(miss).max() < _EXACT:
            return wheels.rows(fields, ROW_SECONDS, old[1].tolist())
        slopes = np.array([motion(sizes + nudge)[1] - miss for nudge in _NUDGE * np.eye(3)]).T
        sizes = np.clip(sizes - np.linalg.lstsq(slopes / _NUDGE, miss, rcond=1e-6)[0], -10, 10)
    return None


def spliced(wheels: Wheels, old: Array, start: int, new: Array) -> Array | None:
    """The old track, which from that row on becomes the new one; None if it jolts or strays."""
    new = unwound(wheels, new, piece(old, start, start + 1)[0])
    for fade, count in _SPANS:
        before, after = piece(old, start - 1, start + count + 2), piece(new, -1, count + 2)
        if (rows := _blend(wheels, before, after, fade)) is None:
            continue
        rows = np.vstack([before[1], rows[2:-2], after[-2]])
        strays = np.abs(places(wheels, rows[:, None]) - places(wheels, new[: 2 * count]))
        swing = np.abs(rows - after[1:-1])[:, wheels.yaw].max()
        is_near = strays.min(axis=1).max() < _WIDEST_METRES and swing < _WIDEST_RADIANS
        allowed = max(_LIMIT_SHARE, allowed_share(wheels, before[: fade + 2], after))
        if is_near and limit_share(wheels, rows) <= allowed:
            return np.vstack([piece(old, 0, start), rows, new[count + 1 :]])
    return None
