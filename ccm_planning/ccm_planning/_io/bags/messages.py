"""The messages of a rosbag2. The libraries that read them are loaded only when they are needed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccm_core import InputError
from ccm_core.internal import PathLike

if TYPE_CHECKING:
    from ccm_planning._io.bags.storage import Topic

Entries = list[tuple[int, Any]]  # messages, each after its time of arrival in ns


def is_bag(path: PathLike) -> bool:
    return Path(path).is_dir() or Path(path).suffix in (".mcap", ".db3")


@contextmanager
def reading_bag(path: PathLike) -> Iterator[None]:
    """Turn whatever goes wrong into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except ImportError:
        raise InputError("reading a bag needs rosbags and mcap: pip install rosbags mcap") from None
    except Exception as error:  # the libraries pass on whatever a damaged file causes
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path}: not a readable rosbag2: {cause or 'it is cut short'}") from None


def serialised_messages(path: PathLike, types: Collection[str]) -> dict["Topic", Entries]:
    from ccm_planning._io.bags.storage import stored_messages

    stored: dict[Topic, Entries] = defaultdict(list)
    for topic, arrival, data in stored_messages(Path(path), types):
        stored[topic].append((arrival, data))
    return stored


def decoded_messages(topic: "Topic", entries: Entries, stores: Iterable[Any]) -> Entries:
    """Decode the messages with the first of rosbags' type stores that can read them all."""
    if topic.serialization != "cdr":
        raise ValueError(f"{topic.name} is serialised as {topic.serialization}, not cdr")
    for store in stores:
        try:
            return [(arrival, store.deserialize_cdr(data, topic.type)) for arrival, data in entries]
        except Exception:  # rosbags passes on whatever the wrong bytes cause
            continue
    raise ValueError(f"a message on {topic.name} is no {topic.type}")
