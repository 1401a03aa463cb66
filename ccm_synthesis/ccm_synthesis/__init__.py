"""From a model to a proved design. cvxpy is imported only when `synthesize` is called."""

from ccm_synthesis._api import synthesize, verify
from ccm_synthesis._builder import Model, neighbour_sum, other
from ccm_synthesis._export import export
from ccm_synthesis._proof.verification import Verdict

__all__ = ["Model", "Verdict", "export", "neighbour_sum", "other", "synthesize", "verify"]
