"""Progress reports, the time limit and cancellation of a search."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ccm_core import NoCertificateError

T = TypeVar("T")
Report = Callable[[str], None]  # takes a line of progress
POLL_SECONDS = 0.02  # between looks at the deadline, while waiting for another thread or process
_SILENT_SECONDS = 4  # with no line of progress, after which one says what goes on
_AMPLE = 100  # times what the search has taken so far: with less left, time may run out
_GRACE_SECONDS = 3  # for which Python, as it exits, waits for searches that are ending
_RUNNING: set[Future[Any]] = set()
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


def counted_from() -> float | None:
    return _STARTED.get()


def _on_a_thread(work: Callable[[], T]) -> Future[T]:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # a solver's panic is no Exception
            outcome.set_exception(error)

    _RUNNING.add(outcome)
    outcome.add_done_callback(_RUNNING.discard)
    threading.Thread(target=run, daemon=True).start()
    return outcome


@atexit.register
def _let_solvers_return() -> None:
    """A solver that returns while the interpreter shuts down aborts the process."""
    wait(_RUNNING.copy(), _GRACE_SECONDS)


class SearchMonitor:
    """Reports the progress of a search, and ends it when its time is up."""

    def __init__(
        self, time_limit: float, progress: Report | None, started: float | None = None
    ) -> None:
        self.time_limit, self._progress, self._made = time_limit, progress, time.monotonic()
        self._deadline = (started or self._made) + time_limit
        self._cancellations = [threading.Event()]  # its own, after those of each that it is part of
        self.step = "starting"
        """What the search is doing."""
        self.at_deadline: Any = self.out_of_time()
        """What `supervise` raises or returns if time runs out. The search may put what it knows."""
        self.finish: Callable[[Any], Any] = lambda found: found
        """Makes a design that is kept ready to be returned."""

    def out_of_time(self) -> NoCertificateError:
        limit = f"the time limit of {self.time_limit:g} s"
        return NoCertificateError(
            f"no certificate within {limit}; raise it with --time-limit", "time_limit"
        )

    @property
    def seconds_left(self) -> float:
        is_over = any(event.is_set() for event in self._cancellations)
        return 0.0 if is_over else self._deadline - time.monotonic()

    @property
    def is_short_of_time(self) -> bool:
        return self.seconds_left < _AMPLE * (time.monotonic() - self._made)

    def briefly(self, seconds: float, progress: Report | None = None) -> "SearchMonitor":
        """A monitor with a shorter limit, for a part of the search."""
        part = SearchMonitor(self.time_limit, progress)
        part._deadline = min(time.monotonic() + seconds, self._deadline)
        part._cancellations[:0] = self._cancellations
        return part

    def cancel(self) -> None:
        self._cancellations[-1].set()

    def keep(self, found: object) -> None:
        """Take a design that is proved, to be the result if time runs out before a better one."""
        self.at_deadline = self.finish(found)

    def report(self, message: str) -> None:
        self.step = message if message.split()[0].endswith("ing") else self.step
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
        spoken, report = time.monotonic(), progress or (lambda _: None)
        try:
            while self.seconds_left > 0:
                try:
                    line = lines.get(timeout=POLL_SECONDS)
                except Empty:
                    if time.monotonic() - spoken < _SILENT_SECONDS:
                        continue
                    line = f"still {self.step}; {self.seconds_left:.0f} s left of the time limit"
                if line is None:
                    return outcome.result()
                report(line)
                spoken = time.monotonic()
        except OutOfTimeError:
            pass
        except NoCertificateError as error:
            if error.reason != "time_limit" or isinstance(self.at_deadline, Exception):
                raise
        finally:
            self.cancel()
            self._progress = progress if outcome.done() else None
        if isinstance(self.at_deadline, Exception):
            raise self.at_deadline
        report("warning: time ran out while tuning, so this is the design that was already proved")
        kept: T = self.at_deadline
        return kept

    def wait_for(self, work: Callable[[], T], watch: Callable[[], None] = lambda: None) -> T:
        """Run work on another thread, so that the end of this part's time acts at once.

        `watch` is called meanwhile, and may raise.
        """
        self.poll()
        outcome = _on_a_thread(work)
        while not wait([outcome], POLL_SECONDS).done:
            self.poll()
            watch()
        self.poll()
        return outcome.result()
