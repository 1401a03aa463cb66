"""Smooth curves in time for a reference file's rows."""

from dataclasses import dataclass

from scipy.interpolate import BSpline

from ccm_model.internal import Agent, Samples
from ccm_planning._references.routes.route import Route, route_of
from ccm_planning._references.routes.shapes import Shape, shape_of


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


def splines_of(agent: Agent, samples: Samples) -> Splines:
    """A first fit, for a robot that does not roll on wheels."""
    route = route_of(agent, samples)
    shape = shape_of(route)
    return Splines(shape.curves, float(shape.end), shape.spacing, samples.notes, (route, shape))
