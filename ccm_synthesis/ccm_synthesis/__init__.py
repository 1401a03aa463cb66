"""From a model to a proved design. cvxpy is imported only to solve."""

from typing import TYPE_CHECKING

from ccm_core._lazy import lazy_exports

if TYPE_CHECKING:
    from ccm_synthesis._api import synthesize, verify
    from ccm_synthesis._builder import Model, neighbour_sum, other
    from ccm_synthesis._export import export
    from ccm_synthesis._proof.verification import Verdict

__all__ = ["Model", "Verdict", "export", "neighbour_sum", "other", "synthesize", "verify"]
__getattr__ = lazy_exports(
    __name__,
    {
        "Model": "_builder",
        "neighbour_sum": "_builder",
        "other": "_builder",
        "Verdict": "_proof.verification",
        "export": "_export",
        "synthesize": "_api",
        "verify": "_api",
    },
)
