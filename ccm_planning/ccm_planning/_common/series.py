"""Small tools for evenly spaced series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import oaconvolve

from ccm_core.internal import Array

Points = NDArray[Any]  # positions in the plane, as complex numbers x + iy
_KERNEL_REACH = 5  # standard deviations at which the Gaussian kernel is cut off


def wrapped(angles: Any) -> Any:
    """The same angles in [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def ramp(fraction: Array) -> Array:
    """A smooth step from 0 to 1, whose first three derivatives are zero at both ends."""
    x = np.clip(fraction, 0, 1)
    return np.asarray(x**4 * (35 - x * (84 - x * (70 - 20 * x))))


def running_sum(steps: Array) -> Array:
    return np.asarray(np.concatenate([[0.0], np.cumsum(steps)]))


def derivative(values: Array, step: float) -> Array:
    """Finite differences of fourth order, so that a short peak is not missed."""
    slopes = np.gradient(values, step, axis=0, edge_order=2)
    slopes[2:-2] += (slopes[2:-2] - (values[4:] - values[:-4]) / (4 * step)) / 3
    return np.asarray(slopes)


def rising(values: Array) -> Array:
    """A non-decreasing series near this one."""
    above, below = np.maximum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
    return np.asarray((above + below) / 2)


def blurred(values: Points, width: float) -> Points:
    """Gaussian smoothing over `width` samples. It preserves the ends and any straight line."""
    reach = int(_KERNEL_REACH * width)
    if reach < 2:
        return values
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-((offsets / width) ** 2) / 2) - np.exp(-(((reach + 1) / width) ** 2) / 2)
    padded = np.pad(values - values[0], reach, "reflect", reflect_type="odd")
    convolve = np.convolve if reach < 200 else oaconvolve
    return np.asarray(values[0] + convolve(padded, kernel / kernel.sum(), "valid"))


def filtered(values: Points, width: float) -> Points:
    """Like `blurred`, but it preserves a parabola too, so that bends do not shrink."""
    once = blurred(values, width)
    return np.asarray(once + blurred(values - once, width))
