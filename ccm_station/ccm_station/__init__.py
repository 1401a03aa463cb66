"""What runs on the base station: references, recording, reports and markers."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_station._record import Track
    from ccm_station._runs.run import Run
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["Run", "Track"]
