"""The closed loop offline, and the plants behind the simulator node."""

from typing import TYPE_CHECKING

from ccm_core._lazy import lazy_exports

if TYPE_CHECKING:
    from ccm_sim._offline import simulate
    from ccm_sim._run import Run, Track

__all__ = ["Run", "Track", "simulate"]
__getattr__ = lazy_exports(__name__, {"Run": "_run", "Track": "_run", "simulate": "_offline"})
