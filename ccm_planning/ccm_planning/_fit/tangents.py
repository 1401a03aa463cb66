"""The heading and curvature of a planar curve, through stops and changes of direction.

Neither is defined where the robot stands still, so both are interpolated from where it moves.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator, make_interp_spline

from ccm_core.internal import Array


def spline_slope(times: Array, values: Array) -> Array:
    return np.asarray(make_interp_spline(times, values, k=5)(times, 1))


def _bridged(times: Array, is_known: NDArray[np.bool_], known: Array) -> Array:
    """Interpolate across the unknown times, and stay constant beyond the first and last known."""
    clipped = np.clip(times, *times[is_known][[0, -1]])
    return np.asarray(PchipInterpolator(times[is_known], known)(clipped))


def heading_along(times: Array, velocity: Array, is_moving: NDArray[np.bool_]) -> Array:
    """The direction of the velocity modulo pi: the heading throughout, or its opposite."""
    dx, dy = velocity
    return _bridged(times, is_moving, np.unwrap(np.arctan2(dy, dx)[is_moving], period=np.pi))


def steering_along(
    times: Array, velocity: Array, is_moving: NDArray[np.bool_], heading: Array, is_given: bool
) -> tuple[Array, Array]:
    """A car's heading and curvature. Unless `is_given`, the heading is that of the velocity."""
    speeds = np.hypot(*velocity)
    forward = velocity[0] * np.cos(heading) + velocity[1] * np.sin(heading)
    is_moving = is_moving & (np.abs(forward) > speeds / 2)
    if is_moving.sum() < 2:
        return heading, 0 * times
    if is_given:
        turn_rates = spline_slope(times, heading)[is_moving]
    else:
        (dx, dy), (ddx, ddy) = velocity, (spline_slope(times, speed) for speed in velocity)
        turn_rates = (dx * ddy - dy * ddx)[is_moving] / speeds[is_moving] ** 2
    curvature = _bridged(times, is_moving, turn_rates / forward[is_moving])
    # Even at a creep, a car's heading follows its steering.
    steered = make_interp_spline(times, forward * curvature, k=5).antiderivative()(times)
    return steered + _bridged(times, is_moving, (heading - steered)[is_moving]), curvature
