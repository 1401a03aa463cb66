"""Passing through every row, where the rows are already a smooth motion of the robot."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Rows, Trace
from ccm_planning._common.resolution import USUAL_STEP
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.general import curve_through
from ccm_planning._fit.tangents import heading_along, steering_along
from ccm_planning._fit.wheeled.motion import Motion

_MOST_STEPS, _MOST_JITTER = 60_000, 0.005
_MOST_SLIP, _MOST_ANGLE, _STANDING = 1e-3, 0.2, 0.02
# For a velocity and its two derivatives: a factor, and an allowance for each second.
_ROUGHER, _JITTER = np.array([[1.15], [3], [3]]), np.array([[0], [0.03], [0.5]])


def _poses(rows: Rows, vehicle: Vehicle, times: Array, fitted: Array) -> Array | None:
    assert rows.times is not None
    curve = curve_through(rows.times, rows.points)
    places, velocity = curve(times), curve(times, 1)
    parts, speeds = np.array([velocity.real, velocity.imag]), np.abs(velocity)
    is_moving = speeds > max(_STANDING * speeds.max(), 1e-6)
    heading = None
    if rows.headings is not None:
        heading = curve_through(rows.times, rows.headings)(times)
    if not (vehicle.slides and heading is not None) and (heading is None or is_moving.all()):
        if is_moving.sum() < 2:
            return None
        heading = heading_along(times, parts, is_moving)
        heading += np.pi * np.round(np.median(fitted[:, 2] - heading) / np.pi)
    curvature = np.zeros(len(times))
    if vehicle.steers:
        heading, curvature = steering_along(times, parts, is_moving, heading, False)
    slip = np.abs((velocity * np.exp(-1j * heading)).imag).max()
    if np.abs(curvature).max() > vehicle.sharpest or (
        not vehicle.slides and slip > _MOST_SLIP * speeds.max()
    ):
        return None
    heading += 2 * np.pi * round((fitted[0, 2] - heading[0]) / (2 * np.pi))
    return np.column_stack([places.real, places.imag, heading, curvature])


def _roughness(poses: Array, step: float, vehicle: Vehicle) -> Array:
    """The total variation of each velocity, and in further rows that of its derivatives."""
    values = np.array(list(vehicle.velocities(poses, step).values()))
    return np.array([np.abs(np.diff(values, n)).sum(axis=1) / step ** (n - 1) for n in (1, 2, 3)])


def verbatim_or(fitted: Motion, rows: Rows, trace: Trace, vehicle: Vehicle) -> Motion:
    """The spline through the rows, if it is near the fit and no rougher."""
    spacing = float(np.median(np.diff(trace.times)))
    count = max(int(fitted.end / min(USUAL_STEP / fitted.haste, spacing)), 200)
    if count > _MOST_STEPS or len(trace.stray_lines) or trace.noise > _MOST_JITTER * spacing**2:
        return fitted
    times = np.linspace(0, fitted.end, count + 1)
    near = fitted.poses(times)
    if (poses := _poses(rows, vehicle, times, near)) is None:
        return fitted
    own, usual = (_roughness(each, times[1], vehicle) for each in (poses, near))
    if (
        np.hypot(*(poses - near)[:, :2].T).max() > trace.tolerance.usual / 2
        or np.abs(poses - near)[:, 2].max() > _MOST_ANGLE
        or (own > _ROUGHER * usual + 1e-3 + _JITTER * fitted.end).any()
    ):
        return fitted
    return replace(fitted, poses=make_interp_spline(times, poses, k=5), deviation=0.0)
