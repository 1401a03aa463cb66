"""From a model to a proved design. cvxpy is imported only to solve."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_model.internal import Model, neighbour_sum, other
    from ccm_synthesis._api import synthesize, verify
    from ccm_synthesis._export import export
    from ccm_synthesis._proof.verification import Verdict
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["Model", "Verdict", "export", "neighbour_sum", "other", "synthesize", "verify"]
