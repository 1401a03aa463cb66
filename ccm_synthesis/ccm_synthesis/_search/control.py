"""Progress, the time limit and cancelling."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from ccm_core import NoCertificateError

T = TypeVar("T")
POLL_SECONDS = 0.05


class Control:
    """What a long search needs from its caller."""

    def __init__(self, time_limit: float, progress: Callable[[str], None] | None) -> None:
        self._time_limit, self._progress = time_limit, progress
        self._deadline = time.monotonic() + time_limit

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def briefly(self, seconds: float) -> "Control":
        """A quiet control for a side search that ends no later than this one."""
        return Control(min(seconds, self.seconds_left), None)

    def report(self, message: str) -> None:
        if self._progress:
            self._progress(message)

    def tick(self) -> None:
        if self.seconds_left <= 0:
            raise NoCertificateError(
                f"no certificate within the time limit of {self._time_limit:g} s; "
                "raise it with --time-limit",
                "time_limit",
            )

    def wait_for(self, work: Callable[[], T]) -> T:
        """Run native code on another thread, so that Ctrl-C and the limit act at once."""
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:  # a solver's panic is no Exception
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], POLL_SECONDS).done:
            self.tick()
        self.tick()
        return outcome.result()
