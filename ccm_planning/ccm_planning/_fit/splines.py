"""Smooth curves in time for a reference file's rows."""

from dataclasses import dataclass

from scipy.interpolate import BSpline

from ccm_planning._clean.general_path import Route
from ccm_planning._fit.general import Shape


@dataclass(frozen=True)
class Splines:
    """Smooth curves through a file's values. They start at t = 0."""

    curves: dict[str, BSpline]
    end: float
    spacing: float
    """A step of time that resolves them."""
    notes: tuple[str, ...] = ()
    """What was changed from the rows, and by how much, for the user."""
    source: tuple[Route, Shape] | None = None
    """For curves that are yet to be held to the dynamics and the limits. `notes` lacks those."""
