"""A disk that hangs or fails holds up no caller, and is reported once."""

import errno
import os
import threading

import pytest

from ccm_core import InputError
from ccm_station._ros import bag_writer
from ccm_station._ros.bag_writer import BagWriter

EMPTY = "std_msgs/msg/Empty", b"\0\1\0\0\0"


@pytest.mark.parametrize(("count", "cause"), [(10, "does not answer"), (11, "too slow")])
def test_a_disk_that_hangs_is_given_up(tmp_path, monkeypatch, count, cause):
    answer = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: answer.wait(60))
    monkeypatch.setattr(bag_writer, "_MAX_WAITING", 10)
    monkeypatch.setattr(bag_writer, "_CLOSE_SECONDS", 0.05)
    bag = BagWriter(str(tmp_path / "bag"))
    write = bag.topic("/a", EMPTY[0])
    for _ in range(count):
        write(EMPTY[1])
    with pytest.raises(InputError, match=cause):
        bag.close()
    answer.set()
    assert bag.received == 10


def test_a_failing_disk_is_reported_once(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(os, "pwrite", fail)
    bag = BagWriter(str(tmp_path / "bag"))
    bag.topic("/a", EMPTY[0])(EMPTY[1])
    with pytest.raises(InputError, match=os.strerror(errno.EIO)):
        bag.close()
    bag.check()
