"""Small tools for evenly spaced series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import oaconvolve

from ccm_core.internal import Array

Points = NDArray[Any]
"""Places in the plane, as complex numbers."""
Indices = NDArray[np.intp]
_REACH = 5


def wrapped(angles: Any) -> Any:
    """In [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def ramp(share: Array) -> Array:
    """From 0 to 1 as `share` does, with three derivatives that are zero at both ends."""
    x = np.clip(share, 0, 1)
    return np.asarray(x**4 * (35 - x * (84 - x * (70 - 20 * x))))


def running_sum(steps: Array) -> Array:
    return np.asarray(np.concatenate([[0.0], np.cumsum(steps)]))


def derivative(values: Array, step: float) -> Array:
    """To fourth order, so that a short peak is not missed."""
    slopes = np.gradient(values, step, axis=0, edge_order=2)
    slopes[2:-2] += (slopes[2:-2] - (values[4:] - values[:-4]) / (4 * step)) / 3
    return np.asarray(slopes)


def rising(values: Array) -> Array:
    """A series near this one that never falls."""
    above, below = np.maximum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
    return np.asarray((above + below) / 2)


def blurred(values: Points, width: float) -> Points:
    """By a Gaussian of this many samples. The ends stay, and so does a straight line."""
    reach = int(_REACH * width)
    if reach < 2:
        return values
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-((offsets / width) ** 2) / 2) - np.exp(-(((reach + 1) / width) ** 2) / 2)
    padded = np.pad(values - values[0], reach, "reflect", reflect_type="odd")
    convolve = np.convolve if reach < 200 else oaconvolve
    return np.asarray(values[0] + convolve(padded, kernel / kernel.sum(), "valid"))


def filtered(values: Points, width: float) -> Points:
    """The same, but a parabola stays too, so that bends do not shrink."""
    once = blurred(values, width)
    return np.asarray(once + blurred(values - once, width))
