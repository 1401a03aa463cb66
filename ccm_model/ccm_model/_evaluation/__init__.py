"""Evaluating a model's expressions exactly, on intervals and in floats, and integrating them."""

from ccm_model._evaluation import intervals as intervals
