"""Progress reports, the time limit and cancellation of a search."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import Empty, SimpleQueue
from typing import TypeVar

from ccm_core import NoCertificateError

T = TypeVar("T")
Report = Callable[[str], None]  # takes a line of progress
POLL_SECONDS = 0.02  # between looks at the deadline, while waiting for another thread or process
_STARTED: ContextVar[float | None] = ContextVar("started", default=None)


class OutOfTimeError(Exception):
    """A search, or a part of one with a shorter limit, is out of time or cancelled."""


@contextmanager
def counting_from(started: float) -> Iterator[None]:
    """Time limits count from this reading of `time.monotonic`, such as a command's start."""
    token = _STARTED.set(started)
    try:
        yield
    finally:
        _STARTED.reset(token)


def _on_a_thread(work: Callable[[], T]) -> Future[T]:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # a solver's panic is no Exception
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


class SearchMonitor:
    """Reports the progress of a search, and ends it when its time is up."""

    def __init__(
        self, time_limit: float, progress: Report | None, started: float | None = None
    ) -> None:
        self.time_limit, self._progress = time_limit, progress
        self._deadline = (_STARTED.get() or started or time.monotonic()) + time_limit
        self._is_over = threading.Event()
        self.at_deadline = self.out_of_time()
        """What `supervise` raises if time runs out. The search may put what it knows here."""

    def out_of_time(self) -> NoCertificateError:
        limit = f"the time limit of {self.time_limit:g} s"
        return NoCertificateError(
            f"no certificate within {limit}; raise it with --time-limit", "time_limit"
        )

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._is_over.is_set() else self._deadline - time.monotonic()

    def briefly(self, seconds: float, is_quiet: bool = True) -> "SearchMonitor":
        """A monitor with a shorter limit, for a part of the search."""
        part = SearchMonitor(self.time_limit, None if is_quiet else self.report)
        part._deadline = min(time.monotonic() + seconds, self._deadline)
        part._is_over = self._is_over
        return part

    def report(self, message: str) -> None:
        if self._progress:
            self._progress(message)

    def poll(self) -> None:
        """Raise `OutOfTimeError` if the time is up or the search is cancelled."""
        if self.seconds_left <= 0:
            raise OutOfTimeError

    def supervise(self, search: Callable[[], T]) -> T:
        """Run the search on another thread, so that the limit holds whatever step it is in.

        Progress is still reported on this one. A search that is given up ends when it next polls.
        """
        progress, lines = self._progress, SimpleQueue[str | None]()
        self._progress = lines.put
        outcome = _on_a_thread(search)
        outcome.add_done_callback(lambda _: lines.put(None))
        try:
            while self.seconds_left > 0:
                with suppress(Empty):
                    if (line := lines.get(timeout=POLL_SECONDS)) is None:
                        return outcome.result()
                    if progress:
                        progress(line)
        except OutOfTimeError:
            pass
        finally:
            self._is_over.set()
            self._progress = progress if outcome.done() else None
        raise self.at_deadline

    def wait_for(self, work: Callable[[], T]) -> T:
        """Run native code on another thread, so that the end of this part's time acts at once."""
        self.poll()
        outcome = _on_a_thread(work)
        while not wait([outcome], POLL_SECONDS).done:
            self.poll()
        self.poll()
        return outcome.result()
