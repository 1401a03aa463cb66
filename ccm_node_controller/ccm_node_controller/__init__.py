"""Geodesic feedback for one robot. It needs NumPy and Numba; only the node needs ROS."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_node_controller._controller import Controller, StepReport
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["Controller", "StepReport"]
