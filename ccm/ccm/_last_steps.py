"""Callbacks that the `ccm` command runs just before it exits. Each is given the exit status."""

from collections.abc import Callable

LAST_STEPS: list[Callable[[int], None]] = []
