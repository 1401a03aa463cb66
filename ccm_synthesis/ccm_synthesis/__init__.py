"""From a model to a proved design. cvxpy is imported only to solve."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
