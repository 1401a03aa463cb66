"""Writing a rosbag2 with MCAP storage."""

import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ccm_core import InputError
from ccm_core.internal import check_new_folder


def _type_store() -> Any:
    """The standard types, and ccm's from the definitions that are installed with ccm_msgs."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    import ccm_msgs

    folders = (prefix / "share/ccm_msgs/msg" for prefix in Path(ccm_msgs.__file__).parents)
    folder = next(folder for folder in folders if folder.is_dir())
    store, types = get_typestore(Stores.LATEST), dict[str, Any]()
    for file in folder.glob("*.msg"):
        types |= get_types_from_msg(file.read_text(encoding="utf-8"), f"ccm_msgs/msg/{file.stem}")
    store.register(types)
    return store


class BagWriter:
    def __init__(self, folder: str) -> None:
        try:
            from rosbags.rosbag2 import StoragePlugin, Writer
        except ImportError:
            raise InputError("recording needs rosbags: pip install rosbags") from None
        check_new_folder(folder)
        self._store = _type_store()
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._is_open, self.written = False, 0

    def topic(self, name: str, kind: str) -> Callable[[bytes], None]:
        """What writes a serialised message of this topic. The first topic makes the folder."""
        if not self._is_open:
            self._writer.open()
            self._is_open = True
        connection = cache(lambda: self._writer.add_connection(name, kind, typestore=self._store))

        def write(data: bytes) -> None:
            self._writer.write(connection(), time.time_ns(), data)
            self.written += 1

        return write

    def close(self) -> None:
        if self._is_open:
            self._writer.close()
