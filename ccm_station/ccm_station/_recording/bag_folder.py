"""A rosbag2 with MCAP storage that is whole after every write, and after every write that fails.

Each batch of messages becomes a chunk, followed by a footer that the next batch overwrites. So a
full disk leaves a valid file, which lacks only its index. Until the index is there the metadata
says `unfinished`, for a power cut or a kill may still come during a write.
"""

import errno
import io
import os
import shutil
import struct
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from mcap.writer import MCAP0_MAGIC, CompressionType, Writer

from ccm_station._recording.bag_types import own_types

# MCAP's Data End and Footer records, with no checksums and no summary.
_FOOTER = struct.pack("<BQI", 0x0F, 4, 0) + struct.pack("<BQQQI", 0x02, 20, 0, 0, 0) + MCAP0_MAGIC
_RECORD = struct.Struct("<BQ")  # an MCAP record begins with its opcode and its length
_RESERVE_BYTES = 16 * 2**20  # left free, for the index, a saved stop and the run's other files
_RESERVE_PART = 0.1  # of the room at the start, if that is less
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class BagTopic(NamedTuple):
    name: str
    type: str
    offered_qos: str


def mend_bag(folder: Path) -> None:
    """Make a bag whole whose writer was killed during a write: cut it after its last record."""
    with suppress(OSError), open(folder / f"{folder.name}.mcap", "r+b") as file:
        size, end = file.seek(0, os.SEEK_END), len(MCAP0_MAGIC)
        while file.seek(end) + _RECORD.size <= size:
            opcode, length = _RECORD.unpack(file.read(_RECORD.size))
            if opcode == _FOOTER[0] or end + _RECORD.size + length > size:
                break
            end += _RECORD.size + length
        file.truncate(file.seek(end))
        file.write(_FOOTER)


class _Pending(io.BytesIO):
    """What the MCAP writer has made, but the file does not have yet. It begins at `offset`."""

    offset = 0

    def tell(self) -> int:
        return self.offset + super().tell()

    def write_to(self, file: int, footer: bytes) -> None:
        """Overwrite the file's footer. If that fails, the footer is put back."""
        data, done = self.getvalue() + footer, 0
        try:
            while done < len(data):
                done += os.pwrite(file, data[done:], self.offset + done)
        except OSError:
            with suppress(OSError):
                os.ftruncate(file, self.offset + len(_FOOTER))
                os.pwrite(file, _FOOTER, self.offset)
            raise
        self.offset = self.tell()
        self.truncate(self.seek(0))


class BagFolder:
    """Any method may raise `OSError`. The bag then keeps the earlier batches; only `close` it."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder, self._name, self._pending = folder, f"{folder.name}.mcap", _Pending()
        self._data = os.open(folder / self._name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._reserve = min(_RESERVE_BYTES, _RESERVE_PART * self._room())
        self._writer: Any = Writer(self._pending, compression=CompressionType.NONE)
        self._writer.start("ros2")
        self._schemas: dict[str, tuple[int, str]] = {}
        """By type: its id and its hash."""
        self._channels: dict[BagTopic, int] = {}
        self._counts = Counter[BagTopic]()
        self._first = self._last = 0
        self._is_closed = self._is_whole = False
        """`_is_whole` says whether the file has all that the MCAP writer was given."""
        try:
            self.add([])
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)  # it holds nothing, and would block its name
            raise

    @property
    def seconds(self) -> float:
        return (self._last - self._first) / 1e9

    def _room(self) -> float:
        disk = os.fstatvfs(self._data)
        return disk.f_bavail * disk.f_frsize if disk.f_blocks else float("inf")

    def _channel(self, topic: BagTopic) -> int:
        if topic.type not in self._schemas:
            text = own_types().generate_msgdef(topic.type, ros_version=2)[0]
            schema = self._writer.register_schema(topic.type, "ros2msg", text.encode())
            self._schemas[topic.type] = schema, own_types().hash_rihs01(topic.type)
        if topic not in self._channels:
            about = {"offered_qos_profiles": topic.offered_qos}
            schema = self._schemas[topic.type][0]
            self._channels[topic] = self._writer.register_channel(topic.name, "cdr", schema, about)
        return self._channels[topic]

    def add(self, batch: Sequence[tuple[BagTopic, int, bytes]]) -> None:
        """Append messages, each with its time of arrival in ns."""
        if not os.fstat(self._data).st_nlink:
            raise OSError(errno.ENOENT, "it was removed")
        if self._room() - sum(len(data) for _, _, data in batch) < self._reserve:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._is_whole, last = False, self._last
        for topic, arrival, data in batch:
            last = max(last, arrival)  # with no index, readers need the times to be in order
            self._writer.add_message(self._channel(topic), last, data, last)
        self._writer.flush()
        # The metadata goes first, since a reader skips the topics that it does not list.
        counts = self._counts + Counter(topic for topic, _, _ in batch)
        first = self._first or (batch[0][1] if batch else 0)
        self._describe(counts, first, last)
        self._pending.write_to(self._data, _FOOTER)
        self._counts, self._first, self._last, self._is_whole = counts, first, last, True
        os.fsync(self._data)  # a stick that was pulled out may only now give an error

    def _about(self, counts: "Counter[BagTopic]", first: int, last: int) -> dict[str, Any]:
        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": last - first},
                "message_count": counts.total(),
            }

        def entry(topic: BagTopic) -> dict[str, str]:
            return {
                "name": topic.name,
                "type": topic.type,
                "serialization_format": "cdr",
                "offered_qos_profiles": topic.offered_qos,
                "type_description_hash": self._schemas[topic.type][1],
            }

        return extent() | {
            "version": 8,
            "storage_identifier": "mcap",
            "relative_file_paths": [self._name],
            "files": [{"path": self._name, **extent()}],
            "topics_with_message_count": [
                {"topic_metadata": entry(topic), "message_count": n} for topic, n in counts.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "custom_data": None if self._is_closed else {"unfinished": "true"},
            "ros_distro": "rosbags",
        }

    def _describe(self, counts: "Counter[BagTopic]", first: int, last: int) -> None:
        about = {"rosbag2_bagfile_information": self._about(counts, first, last)}
        scratch = self._folder / "metadata.yaml.tmp"
        try:
            with open(scratch, "w", encoding="utf-8") as file:
                yaml.dump(about, file, Dumper=_DUMPER)
                file.flush()
                os.fsync(file)
            scratch.replace(self._folder / "metadata.yaml")
        finally:
            scratch.unlink(missing_ok=True)

    def close(self) -> None:
        """Add the index, if there is room for it."""
        extent = self._counts, self._first, self._last
        with suppress(OSError):
            self._describe(*extent)
            if self._is_whole:
                self._is_closed = True
                text = yaml.dump(self._about(*extent), Dumper=_DUMPER)
                self._writer.add_metadata("rosbag2", {"serialized_metadata": text})
                self._writer.finish()
                self._pending.write_to(self._data, b"")
                os.fsync(self._data)
                self._describe(*extent)
        os.fsync(self._data)
        os.close(self._data)
