"""The result of fitting: an agent's given states as curves in time."""

from dataclasses import dataclass

from scipy.interpolate import BSpline

from ccm_planning._clean.general_path import GeneralPath
from ccm_planning._fit.general import CurveFit


@dataclass(frozen=True)
class Splines:
    """A spline for each given state, from t = 0."""

    curves: dict[str, BSpline]
    end: float
    spacing: float  # s, a time step that resolves the curves
    notes: tuple[str, ...] = ()  # what was changed from the rows, for the user
    source: tuple[GeneralPath, CurveFit] | None = None  # of a first fit, to be revised
