"""Tuning Python's garbage collector, which by default accounts for a tenth of import time."""

import gc

_DEFAULT_THRESHOLDS = gc.get_threshold()
_RARE_THRESHOLD = 20_000  # allocations between collections


def collect_rarely() -> None:
    """Collect seldom, which suits a process that is starting or has no deadlines."""
    gc.set_threshold(_RARE_THRESHOLD)


def collect_briefly() -> None:
    """Collect often but skip every object that exists now, so that each pause is short."""
    gc.freeze()
    gc.set_threshold(*_DEFAULT_THRESHOLDS)
