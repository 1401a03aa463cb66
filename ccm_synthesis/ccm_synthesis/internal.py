"""What other ccm packages use, as internal.pyi lists it. Users are promised none of it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("ccm_synthesis", __file__)
