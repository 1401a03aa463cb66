"""The plants, and the closed loop offline."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_sim._offline.simulate import simulate
    from ccm_station import Run, Track
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["Run", "Track", "simulate"]
