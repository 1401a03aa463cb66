"""Geodesic feedback for one robot. It needs NumPy and Numba; only the node needs ROS."""

from ccm_node_controller._controller import Controller, StepReport

__all__ = ["Controller", "StepReport"]
