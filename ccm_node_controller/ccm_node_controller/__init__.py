"""Geodesic feedback for one robot. It needs NumPy and Numba; only the node needs ROS."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
