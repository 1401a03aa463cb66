"""Tells the user when Numba compiles the control step, which takes minutes with an empty cache."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from ccm_node_controller._kernel import feedback

NOTICE = "compiling the controller; this takes up to a few minutes, on the first start only"


class _Notifier(event.Listener):  # type: ignore[misc]
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say

    def on_start(self, event: event.Event) -> None:
        if event.data["dispatcher"] is feedback.step:
            self._say(NOTICE)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation(say: Callable[[str], object]) -> Iterator[None]:
    with event.install_listener("numba:compile", _Notifier(say)):
        yield
