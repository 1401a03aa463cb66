"""The messages of a rosbag2, ccm's own among them."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from ccm_core.internal import PathLike
from ccm_planning.internal import decoded_messages, reading_bag, serialised_messages

Entries = list[tuple[int, Any]]  # each message, after its time of arrival in nanoseconds


def read_messages(path: PathLike, types: Collection[str]) -> dict[tuple[str, str], Entries]:
    """The messages of these types, by topic and type. Other definitions are never read."""
    found: dict[tuple[str, str], Entries] = defaultdict(list)
    with reading_bag(path):
        from ccm_station._recording.bag_types import type_stores

        for topic, entries in serialised_messages(path, types).items():
            stores = type_stores(topic.type, topic.encoding, topic.definition, topic.digest)
            found[topic.name, topic.type] += decoded_messages(topic, entries, stores)
    return {key: sorted(entries, key=lambda entry: entry[0]) for key, entries in found.items()}


def messages_by_robot(path: PathLike, types: Collection[str]) -> dict[tuple[str, str], Entries]:
    return {
        (topic.rpartition("/")[0].rpartition("/")[2], kind): entries
        for (topic, kind), entries in read_messages(path, types).items()
    }
