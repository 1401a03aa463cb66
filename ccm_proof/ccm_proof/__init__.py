"""The checker: it derives the inequalities that a design must meet, and checks their proof.

It uses no solver and holds no search. Saved proofs refer to the variables, charts and enclosures
that it derives, so a change to how they are derived needs a new design format.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
