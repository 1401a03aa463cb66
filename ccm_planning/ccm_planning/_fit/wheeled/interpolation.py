"""Interpolating every row, where the rows are already a smooth motion of the robot."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import PlanarPath, PlanarRows
from ccm_planning._common.resolution import USUAL_STEP
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.general import curve_through
from ccm_planning._fit.tangents import heading_along, steering_along
from ccm_planning._fit.wheeled.motion import WheeledMotion

_MAX_STEPS = 60_000  # a longer path keeps its fit
_MAX_NOISE = 0.005  # m/s^2, the noise over the squared time step
_MAX_SLIP = 1e-3  # of the top speed, sideways
_MAX_ANGLE = 0.2  # rad, from the fitted heading
_STANDING_FRACTION = 0.02  # of the top speed, below which the robot counts as standing
# The total variation allowed in a velocity and in its first two derivatives.
_VARIATION_RATIOS = np.array([[1.15], [3], [3]])  # times that of the fit
_VARIATION_RATES = np.array([[0], [0.03], [0.5]])  # and this much more for each second


def _poses(rows: PlanarRows, vehicle: Vehicle, times: Array, fitted: Array) -> Array | None:
    """The poses on the spline through the rows, or None if the robot cannot drive them."""
    assert rows.times is not None
    curve = curve_through(rows.times, rows.points)
    positions, velocity = curve(times), curve(times, 1)
    parts, speeds = np.array([velocity.real, velocity.imag]), np.abs(velocity)
    is_moving = speeds > max(_STANDING_FRACTION * speeds.max(), 1e-6)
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
    if np.abs(curvature).max() > vehicle.max_curvature or (
        not vehicle.slides and slip > _MAX_SLIP * speeds.max()
    ):
        return None
    heading += 2 * np.pi * round((fitted[0, 2] - heading[0]) / (2 * np.pi))
    return np.column_stack([positions.real, positions.imag, heading, curvature])


def _roughness(poses: Array, step: float, vehicle: Vehicle) -> Array:
    """The total variation of each velocity, and in further rows that of its derivatives."""
    values = np.array(list(vehicle.velocities(poses, step).values()))
    return np.array([np.abs(np.diff(values, n)).sum(axis=1) / step ** (n - 1) for n in (1, 2, 3)])


def interpolated_or(
    fitted: WheeledMotion, rows: PlanarRows, path: PlanarPath, vehicle: Vehicle
) -> WheeledMotion:
    """The spline through the rows if it is near the fit and hardly rougher; else the fit."""
    spacing = float(np.median(np.diff(path.times)))
    count = max(int(fitted.end / min(USUAL_STEP / fitted.overspeed, spacing)), 200)
    if count > _MAX_STEPS or len(path.outlier_lines) or path.noise > _MAX_NOISE * spacing**2:
        return fitted
    times = np.linspace(0, fitted.end, count + 1)
    near = fitted.poses(times)
    if (poses := _poses(rows, vehicle, times, near)) is None:
        return fitted
    own, usual = (_roughness(each, times[1], vehicle) for each in (poses, near))
    if (
        np.hypot(*(poses - near)[:, :2].T).max() > path.tolerance.usual / 2
        or np.abs(poses - near)[:, 2].max() > _MAX_ANGLE
        or (own > _VARIATION_RATIOS * usual + 1e-3 + _VARIATION_RATES * fitted.end).any()
    ):
        return fitted
    return replace(fitted, poses=make_interp_spline(times, poses, k=5), deviation=0.0)
