"""The messages of a rosbag2, ccm's own among them."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from ccm_core.internal import PathLike
from ccm_planning.internal import decoded_messages, reading_bag, serialised_messages

_Entries = list[tuple[int, Any]]


def read_messages(path: PathLike, types: Collection[str]) -> dict[tuple[str, str], _Entries]:
    """(time of arrival, message) by topic and type. Other types' definitions are never read."""
    found: dict[tuple[str, str], _Entries] = defaultdict(list)
    with reading_bag(path):
        from ccm_station._recording.bag_types import type_stores

        for topic, entries in serialised_messages(path, types).items():
            stores = type_stores(topic.type, topic.encoding, topic.definition, topic.digest)
            found[topic.name, topic.type] += decoded_messages(topic, entries, stores)
    return {key: sorted(entries, key=lambda entry: entry[0]) for key, entries in found.items()}
