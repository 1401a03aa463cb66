"""The values of a model's expressions: exact, as intervals, as floats, and over time."""

from ccm_model._evaluation import intervals as intervals
