"""What the `ccm` command does last, once its exit status is known and all is printed."""

from collections.abc import Callable

LAST_STEPS: list[Callable[[int], None]] = []
