"""Writing a rosbag2 on a thread, so that a slow or failing disk never holds up the node."""

import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

import yaml

from ccm_core import InputError
from ccm_core.internal import check_new_folder, endpoints
from ccm_core.internal.ros import NANO, qos

_BATCH_SECONDS = 0.5  # between writes, and so what a killed process loses
_MAX_WAITING = 200_000  # messages, or some 100 MB, that may wait for a slow disk
_CLOSE_SECONDS = 5.0  # time limit for the last writes


def _offered_qos(is_latched: bool) -> str:
    """What ccm's own publishers offer, and so what rosbag2 offers when it plays the topic."""
    profile = qos(endpoints.LATCHED if is_latched else endpoints.RELIABLE)
    policies = {key: int(getattr(profile, key)) for key in ("depth", "reliability", "durability")}
    never = {
        key: dict(zip(("sec", "nsec"), divmod(2**63 - 1, NANO), strict=True))
        for key in ("deadline", "lifespan", "liveliness_lease_duration")
    }
    usual = {"history": 1, "liveliness": 1, "avoid_ros_namespace_conventions": False}
    return yaml.safe_dump([policies | never | usual]).strip()


class BagWriter:
    """After a failure it drops every message, and `check` gives the cause."""

    def __init__(self, folder: str) -> None:
        try:
            from ccm_station._recording.bag_folder import BagFolder, BagTopic
        except ImportError:
            raise InputError("recording needs rosbags: pip install rosbags mcap") from None
        check_new_folder(folder)
        self._folder, self._folder_type, self._topic_type = folder, BagFolder, BagTopic
        self._waiting: deque[tuple[BagTopic, int, bytes]] = deque()
        self._thread = threading.Thread(target=self._write_batches, daemon=True)
        self._closing, self._problem, self._is_told = threading.Event(), "", False
        self.received, self._seconds = 0, 0.0

    def topic(self, name: str, kind: str, is_latched: bool = False) -> Callable[[bytes], None]:
        """A function that writes this topic's serialised messages. The first opens the bag."""
        if not self._thread.ident:
            self._thread.start()
        topic = self._topic_type(name, kind, _offered_qos(is_latched))

        def write(data: bytes) -> None:
            if len(self._waiting) >= _MAX_WAITING:
                self._fail("the disk is too slow")
            if not self._problem:
                self._waiting.append((topic, time.time_ns(), data))
                self.received += 1

        return write

    def _fail(self, problem: str) -> None:
        self._problem = self._problem or problem

    def _write_batches(self) -> None:
        try:
            bag, is_last = self._folder_type(Path(self._folder)), False
            try:
                while not is_last:
                    is_last = self._closing.wait(_BATCH_SECONDS)
                    if batch := [self._waiting.popleft() for _ in range(len(self._waiting))]:
                        bag.add(batch)
                        self._seconds = bag.seconds
            except OSError as error:
                self._fail(error.strerror or str(error))
            bag.close()
        except Exception as error:  # nothing else would say that this thread has ended
            self._fail(getattr(error, "strerror", None) or repr(error))

    def check(self) -> None:
        """Raise an `InputError`, once, if the recording has ended early."""
        if self._problem and not self._is_told:
            self._is_told = True
            raise InputError(
                f"{self._folder}: cannot write the bag: {self._problem}. "
                f"The recording ended after {self._seconds:.1f} s"
            )

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident:
            self._thread.join(_CLOSE_SECONDS)
        if self._thread.is_alive():
            self._fail("the disk does not answer")
        self.check()
