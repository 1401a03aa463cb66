"""A bag opens in other readers after every batch, and wherever a write fails."""

import errno
import os
import resource
import shutil
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from mcap.reader import NonSeekingReader, make_reader
from rosbags.highlevel import AnyReader

from ccm_core import InputError
from ccm_station._recording.bag_folder import BagFolder, BagTopic, mend_bag
from ccm_station._recording.bag_reader import read_messages
from ccm_station._recording.bag_types import own_types

TEXT = "std_msgs/msg/String"


def batch(k):
    """Each brings a new topic, so that the metadata grows too."""
    message = own_types().types[TEXT](f"{k:500}")
    data = bytes(own_types().serialize_cdr(message, TEXT))
    return [(BagTopic(f"/t{j}", TEXT, ""), 1000 + 100 * k + j, data) for j in range(k + 1)]


def assert_holds(folder, batches):
    written = [(topic.name, time, data) for k in range(batches) for topic, time, data in batch(k)]
    with AnyReader([folder], default_typestore=own_types()) as reader:
        assert [(c.topic, time, bytes(data)) for c, time, data in reader.messages()] == written
        assert reader.message_count == len(written)
    with open(folder / f"{folder.name}.mcap", "rb") as file:
        streamed = NonSeekingReader(file, validate_crcs=True).iter_messages()
        assert [(c.topic, m.log_time, m.data) for _, c, m in streamed] == written
    assert sum(map(len, read_messages(folder, {TEXT}).values())) == len(written)


def summary_of(folder):
    with open(folder / f"{folder.name}.mcap", "rb") as file:
        return make_reader(file).get_summary()


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def fill(bag):
    """The number of batches that were taken, and the error that refused the next."""
    for k in range(100):
        try:
            bag.add(batch(k))
        except OSError as error:
            bag.close()
            return k, error.errno
    pytest.fail("every batch was taken")


def test_a_bag_is_whole_after_each_batch_and_gains_its_index_when_closed(tmp_path):
    bag = BagFolder(folder := tmp_path / "bag")
    for k in range(4):
        assert_holds(folder, k)
        bag.add(batch(k))
    bag.close()
    assert_holds(folder, 4)
    assert len(summary_of(folder).chunk_indexes) == 4


@pytest.mark.parametrize("size", range(500, 12_000, 1031))
def test_a_write_that_is_cut_short_loses_only_its_own_batch(tmp_path, size):
    batch(0)  # it imports
    with files_limited_to(size):
        taken, cause = fill(BagFolder(tmp_path / "bag"))
    assert cause == errno.EFBIG
    assert taken >= (size / 1000) ** 0.5 - 1
    assert_holds(tmp_path / "bag", taken)


@pytest.mark.parametrize("written", [0, 5, 30, 60, 1000])
def test_a_bag_whose_writer_was_killed_during_a_write_is_mended(tmp_path, written):
    bag = BagFolder(folder := tmp_path / "bag")
    for k in range(3):
        bag.add(batch(k))
    before = {file: file.read_bytes() for file in folder.iterdir()}
    bag.add(batch(3))
    data = folder / "bag.mcap"
    cut = len(before[data]) - 50 + written  # the write began at the footer
    before[data] = data.read_bytes()[:cut] + before[data][cut:]
    for file, content in before.items():
        file.write_bytes(content)
    mend_bag(folder)
    assert_holds(folder, 3)


def test_a_bag_with_no_room_for_its_index_is_whole_without(tmp_path):
    bag = BagFolder(folder := tmp_path / "bag")
    for k in range(4):
        bag.add(batch(k))
    with files_limited_to((folder / "bag.mcap").stat().st_size + 100):
        bag.close()
    assert_holds(folder, 4)
    assert summary_of(folder) is None


def test_a_tenth_of_a_small_disk_is_left_free(tmp_path, monkeypatch):
    def disk(file):
        return SimpleNamespace(f_blocks=1, f_frsize=1, f_bavail=100_000 - os.fstat(file).st_size)

    monkeypatch.setattr(os, "fstatvfs", disk)
    taken, cause = fill(BagFolder(folder := tmp_path / "bag"))
    assert cause == errno.ENOSPC
    assert_holds(folder, taken)
    assert 80_000 < summary_of(folder).metadata_indexes[0].offset < 92_000


def test_a_bag_that_is_removed_is_not_written_in_vain(tmp_path):
    bag = BagFolder(tmp_path / "bag")
    shutil.rmtree(tmp_path / "bag")
    assert fill(bag) == (0, errno.ENOENT)


def test_a_clock_that_steps_back_leaves_the_times_in_order(tmp_path):
    bag = BagFolder(tmp_path / "bag")
    bag.add(batch(1))
    bag.add(batch(0))
    with AnyReader([tmp_path / "bag"]) as reader:
        assert [time for _, time, _ in reader.messages()] == [1100, 1101, 1101]


def test_a_bag_that_cannot_begin_leaves_no_folder(tmp_path):
    with files_limited_to(10), pytest.raises(OSError, match=os.strerror(errno.EFBIG)):
        BagFolder(tmp_path / "bag")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("lost", [50, 700, 2000])
def test_a_file_that_is_cut_off_is_read_to_there_only_if_it_was_never_closed(tmp_path, lost):
    for name in ("open", "closed"):
        bag = BagFolder(tmp_path / name)
        for k in range(4):
            bag.add(batch(k))
        if name == "closed":
            bag.close()
        file = tmp_path / name / f"{name}.mcap"
        os.truncate(file, file.stat().st_size - lost)
    found = read_messages(tmp_path / "open", {TEXT})
    assert sum(map(len, found.values())) == (10 if lost == 50 else 6)
    with pytest.raises(InputError):
        read_messages(tmp_path / "closed", {TEXT})
