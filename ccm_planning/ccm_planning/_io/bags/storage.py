"""The serialised messages in a rosbag2's files, MCAP or sqlite3.

rosbags' reader refuses a whole bag if it cannot use one definition, such as a service event's.
"""

import sqlite3
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import yaml
import zstandard
from mcap.reader import NonSeekingReader, SeekingReader

_LATEST_VERSION = 9  # of the bag's metadata that can be read


class Topic(NamedTuple):
    name: str
    type: str
    serialization: str
    encoding: str = ""  # of the definition, if the bag has one: ros2msg or ros2idl
    definition: str = ""
    digest: str = ""


_Entries = Iterator[tuple[Topic, int, bytes]]


def _whole_chunks(file: Any) -> Iterator[Any]:
    """The messages up to where the file is cut off. Each chunk has a checksum."""
    with suppress(Exception):  # mcap passes on whatever the broken record causes
        yield from NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False)


def _from_mcap(
    path: Path, types: Collection[str], listed: Mapping[str, str], is_unfinished: bool = False
) -> _Entries:
    def topic_of(channel: Any, schema: Any) -> Topic:
        if schema is None:
            return Topic(channel.topic, listed.get(channel.topic, ""), channel.message_encoding)
        text = schema.data.decode(errors="replace")
        return Topic(channel.topic, schema.name, channel.message_encoding, schema.encoding, text)

    with open(path, "rb") as file:
        topics: dict[int, Topic] = {}
        for schema, channel, message in (
            _whole_chunks(file)
            if is_unfinished
            else SeekingReader(file, validate_crcs=True).iter_messages()
        ):
            if channel.id not in topics:
                topics[channel.id] = topic_of(channel, schema)
            if topics[channel.id].type in types:
                yield topics[channel.id], message.log_time, message.data


def _from_sqlite(path: Path, types: Collection[str], _listed: Mapping[str, str]) -> _Entries:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        rows, definitions = database.execute, {}
        if rows("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
            query = "SELECT topic_type, encoding, encoded_message_definition"
            definitions = {row[0]: row[1:] for row in rows(f"{query} FROM message_definitions")}
        query = "SELECT id, name, type, serialization_format FROM topics"
        topics = {
            key: Topic(name, kind, serialization, *definitions.get(kind, ()))
            for key, name, kind, serialization in rows(query)
            if kind in types
        }
        marks = ", ".join("?" * len(topics))
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({marks})"
        for key, arrival, data in rows(f"{query} ORDER BY timestamp, id", list(topics)):
            yield topics[key], arrival, data


_STORAGES: dict[str, Callable[..., _Entries]] = {"mcap": _from_mcap, "sqlite3": _from_sqlite}


def stored_messages(path: Path, types: Collection[str]) -> _Entries:
    """(topic, time of arrival, bytes) of these types, from a bag's folder or one of its files."""
    if not path.is_dir():
        path.stat()  # sqlite3 would not say that it is missing
        yield from (_from_mcap if path.suffix == ".mcap" else _from_sqlite)(path, types, {})
        return
    about = yaml.safe_load((path / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
    if about["version"] > _LATEST_VERSION:
        raise ValueError(f"its version, {about['version']}, is newer than ccm knows")
    if (read := _STORAGES.get(about["storage_identifier"])) is None:
        raise ValueError(f"its storage is {about['storage_identifier']}, not mcap or sqlite3")
    if read is _from_mcap and "unfinished" in (about.get("custom_data") or ()):
        read = partial(_from_mcap, is_unfinished=True)  # ccm's recorder did not close it
    topics = [entry["topic_metadata"] for entry in about["topics_with_message_count"]]
    listed = {topic["name"]: topic["type"] for topic in topics}
    digests = {(t["name"], t["type"]): t.get("type_description_hash") or "" for t in topics}
    mode, zstd = (about.get("compression_mode") or "").lower(), zstandard.ZstdDecompressor()
    for name in about["relative_file_paths"]:
        file = path / Path(name).name
        file.stat()
        with ExitStack() as stack:
            if mode == "file":
                unpacked = stack.enter_context(tempfile.NamedTemporaryFile(prefix="ccm-"))
                with open(file, "rb") as packed:
                    zstd.copy_stream(packed, unpacked)
                unpacked.flush()
                file = Path(unpacked.name)
            for topic, arrival, data in read(file, types, listed):
                digest = digests.get((topic.name, topic.type), "")
                data = zstd.decompressobj().decompress(data) if mode == "message" else data
                yield topic._replace(digest=digest), arrival, data
