"""The messages of a rosbag2."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ccm_core import InputError
from ccm_core.internal import PathLike


def is_bag(path: PathLike) -> bool:
    return Path(path).is_dir() or Path(path).suffix in (".mcap", ".db3")


def read_messages(
    path: PathLike, types: Collection[str]
) -> dict[tuple[str, str], list[tuple[int, Any]]]:
    """(time of arrival, message) by topic and type."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs rosbags: pip install rosbags") from None
    found = defaultdict(list)
    try:
        with AnyReader([Path(path)], default_typestore=get_typestore(Stores.LATEST)) as reader:
            wanted = [c for c in reader.connections if c.msgtype in types]
            for connection, arrival, data in reader.messages(wanted) if wanted else ():
                found[connection.topic, connection.msgtype].append(
                    (arrival, reader.deserialize(data, connection.msgtype))
                )
    except Exception as error:  # rosbags passes on whatever a damaged file causes
        raise InputError(f"{path}: not a readable rosbag2: {error}") from None
    return dict(found)
