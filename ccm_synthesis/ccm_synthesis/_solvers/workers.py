"""Where programs are solved: processes on this machine, or a Dask cluster.

A local worker is a child process on a private pipe. It can be killed at any moment, and leaves
nothing behind. The pools of `multiprocessing` and loky would leave their semaphores.
"""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from subprocess import DEVNULL
from typing import Any, TypeVar

from ccm_core import InputError, RunError
from ccm_core.internal import node_command, start_child
from ccm_synthesis._monitor import POLL_SECONDS, Report, SearchMonitor

T = TypeVar("T")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10  # to reach a Dask scheduler
_DIED = "a solver process died; the machine may be out of memory"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Worker:
    """One process. It ends with the thread that made it, at the latest."""

    def __init__(self) -> None:
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._pipe, theirs = Pipe()
        with theirs:
            command = *node_command(__name__), str(theirs.fileno())
            self._process = start_child(
                command, env=environment, pass_fds=[theirs.fileno()], stdin=DEVNULL, stdout=DEVNULL
            )

    def call(self, function: Callable[..., T], *task: Any, report: Report | None = None) -> T:
        """With `report`, the function gets a last argument by which it sends lines to that."""
        try:
            self._pipe.send((function, task, bool(report)))
            while isinstance(reply := self._pipe.recv(), str) and report:
                report(reply)
        except (OSError, EOFError):
            raise RunError(_DIED) from None
        if isinstance(reply, Exception):
            raise reply
        result: T = reply[0]
        return result

    def end(self) -> None:
        self._process.kill()
        self._process.wait()


def main() -> None:
    """A worker's side of the pipe: it sends lines, and then an error or a tuple with the result."""
    pipe = Connection(int(sys.argv[1]))
    with suppress(EOFError, OSError):
        while True:
            function, task, reports = pipe.recv()
            try:
                pipe.send((function(*task, *[pipe.send] * reports),))
            except Exception as error:
                pipe.send(error)
    os._exit(0)


class Workers(ExitStack):
    """Starts its workers at first use, and ends them on leaving the `with` block."""

    def __init__(self, scheduler: str | None) -> None:
        super().__init__()
        self._cluster = None if scheduler is None else self._connect(scheduler)
        self.is_remote = scheduler is not None
        self._tasks = SimpleQueue[tuple[Future[Any], tuple[Any, ...]] | None]()
        self._count, self._lock, self._is_open = 0, threading.Lock(), True

    def __exit__(self, *details: Any) -> Any:
        with self._lock:
            self._is_open = False
        return super().__exit__(*details)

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

    def start(self, use: Callable[[Worker], object]) -> Callable[[], None]:
        """Give a new worker to `use`, on a thread of its own. Returns a function that ends it."""
        started = Future[Worker]()

        def run() -> None:
            try:
                with self._lock:
                    if not self._is_open:
                        raise RunError(_DIED)
                    self.callback((worker := Worker()).end)
            except (OSError, RunError) as error:
                started.set_exception(RunError(f"no solver process can start: {error}"))
                return
            started.set_result(worker)
            use(worker)

        threading.Thread(target=run, daemon=True).start()
        return started.result().end

    def map(
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], monitor: SearchMonitor
    ) -> list[T]:
        monitor.poll()
        if self._cluster:
            return _results([self._cluster.submit(function, *task) for task in tasks], monitor)
        for _ in range(self._count, min(len(tasks), core_count())):
            self._count += 1
            self.start(lambda worker: _serve(worker, iter(self._tasks.get, None)))
            self.callback(self._tasks.put, None)
        futures = [Future[T]() for _ in tasks]
        for future, task in zip(futures, tasks, strict=True):
            self._tasks.put((future, (function, *task)))
        return _results(futures, monitor)

    def apart(self, function: Callable[..., T], task: tuple[Any, ...], monitor: SearchMonitor) -> T:
        """Run a task in a local process of its own, which ends as soon as the time is up."""
        monitor.poll()
        future = Future[T]()
        end = self.start(lambda worker: _serve(worker, iter([(future, (function, *task))])))
        try:
            return _results([future], monitor)[0]
        finally:
            end()


def _serve(worker: Worker, tasks: Iterator[tuple[Future[Any], tuple[Any, ...]]]) -> None:
    for future, call in tasks:
        try:
            if future.set_running_or_notify_cancel():
                future.set_result(worker.call(*call))
        except Exception as error:
            future.set_exception(error)


def _results(futures: Sequence[Future[T]], monitor: SearchMonitor) -> list[T]:
    try:
        while wait(futures, POLL_SECONDS).not_done:
            monitor.poll()
    finally:
        for future in futures:
            future.cancel()
    try:
        return [future.result() for future in futures]
    except RunError:
        raise
    except Exception as error:
        raise RunError(
            f"a worker failed ({type(error).__name__}: {error}); "
            "each worker needs this release of ccm"
        ) from None
