"""Where local programs are solved: processes on this machine, or a Dask cluster."""

import logging
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from joblib.externals import loky

from ccm_core import InputError, RunError
from ccm_synthesis._monitor import POLL_SECONDS, SearchMonitor

T = TypeVar("T")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
_IDLE_SECONDS = 20  # after which an idle worker process ends
_CONNECT_SECONDS = 10  # to reach a Dask scheduler


class Workers(ExitStack):
    """Starts its workers at first use, and ends them on leaving the `with` block."""

    def __init__(self, scheduler: str | None) -> None:
        super().__init__()
        self.is_remote = scheduler is not None
        self._executor: Executor | None = None if scheduler is None else self._connect(scheduler)

    def _connect(self, address: str) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        executor: Executor = self.enter_context(client).get_executor(pure=False, retries=3)
        return executor

    def _start(self, count: int | None = None) -> Executor:
        executor: Executor = loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
        self.callback(executor.shutdown, kill_workers=True)  # type: ignore[call-arg]
        return executor

    def map(
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], monitor: SearchMonitor
    ) -> list[T]:
        monitor.poll()
        with _interrupts_blocked():
            self._executor = self._executor or self._start()
            futures = [self._executor.submit(function, *task) for task in tasks]
        return _results(futures, monitor)

    def apart(self, function: Callable[..., T], task: tuple[Any, ...], monitor: SearchMonitor) -> T:
        """Run a task in a local process of its own, which ends as soon as the time is up."""
        monitor.poll()
        with _interrupts_blocked():
            executor = self._start(1)
            future = executor.submit(function, *task)
        try:
            return _results([future], monitor)[0]
        finally:
            executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


def _results(futures: Sequence[Future[T]], monitor: SearchMonitor) -> list[T]:
    while wait(futures, POLL_SECONDS).not_done:
        monitor.poll()
    try:
        return [future.result() for future in futures]
    except BrokenExecutor:
        raise RunError("a solver process died; the machine may be out of memory") from None
    except Exception as error:
        raise RunError(
            f"a worker failed ({type(error).__name__}: {error}); "
            "each worker needs this release of ccm"
        ) from None


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so Ctrl-C reaches only their parent."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
