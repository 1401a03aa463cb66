"""The poses in a rosbag2 as text, which a design can keep: a table for each topic."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from ccm_core import InputError
from ccm_core.internal import PathLike
from ccm_model.internal import Agent
from ccm_planning._io.bags.messages import (
    Entries,
    decoded_messages,
    reading_bag,
    serialised_messages,
)
from ccm_planning._io.sources import choose_topic

FIRST_LINE = "# the poses in a rosbag2"  # marks a text as made from a bag
TOPIC_LINE = "\n# topic "  # followed by a topic's name, type and remark, and its table if used
PATH = "nav_msgs/msg/Path"
_ODOMETRY = "nav_msgs/msg/Odometry"
_STAMPED = ("PoseStamped", "PoseWithCovarianceStamped", "TransformStamped")
_TYPES = (_ODOMETRY, PATH, *(f"geometry_msgs/msg/{name}" for name in _STAMPED))
_GOAL_TOPICS = ("goal_pose", "initialpose", "goal")  # poses that are clicked in RViz
POSE = [*(f"position.{a}" for a in "xyz"), *(f"orientation.{a}" for a in "xyzw")]
TWIST = [f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"]
_BATCH = 1000  # messages that are decoded together


def topic_for(origin: str, topics: Sequence[str], agent: Agent) -> str:
    """The topic that the agent follows. Goals from RViz are no path, unless the model says so."""
    choice = agent.reference.choice
    paths = [topic for topic in topics if topic.rpartition("/")[2] not in _GOAL_TOPICS]
    among = topics if choice.topic or not paths else paths
    return choose_topic(origin, among, agent.name, choice.topic, choice.robot)


def _word(text: str) -> str:
    return "_".join(text.replace(",", " ").replace('"', " ").split())


def _row(arrival: int | str, message: Any, frame: str = "") -> str:
    if hasattr(message, "transform"):
        p, q = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        p, q = pose.position, pose.orientation
    values = [p.x, p.y, p.z, q.x, q.y, q.z, q.w]
    if hasattr(message, "twist"):
        v, w = message.twist.twist.linear, message.twist.twist.angular
        values += [v.x, v.y, v.z, w.x, w.y, w.z]
    header = message.header
    stamp = header.stamp.sec * 10**9 + header.stamp.nanosec
    frames = f"{_word(header.frame_id or frame)},{_word(getattr(message, 'child_frame_id', ''))}"
    return f"{arrival},{stamp},{frames}" + ",%.12g" * len(values) % tuple(values)


def _length(path: Any) -> float:
    points = ((p.x, p.y, p.z) for p in (pose.pose.position for pose in path.poses))
    return sum(math.dist(*pair) for pair in pairwise(points))


def _table(kind: str, messages: Iterable[tuple[int, Any]], count: int) -> Iterator[str]:
    """The lines of one topic: the remark, the header and the rows."""
    titles = ["arrival [ns]", "header.stamp [ns]", "header.frame_id", "child_frame_id", *POSE]
    if kind == PATH:
        # A planner's paths shrink as the robot drives, and a trail grows.
        index, (_, path) = max(enumerate(messages), key=lambda e: (_length(e[1][1]), e[0]))
        yield f" path {index + 1} of {count}, the longest" * (count > 1)
        yield ",".join(titles)
        yield from (_row("", pose, path.header.frame_id) for pose in path.poses)
    else:
        yield ""
        yield ",".join(titles + TWIST * (kind == _ODOMETRY))
        yield from (_row(*entry) for entry in messages)


def poses_text(path: PathLike, origin: str, agents: Iterable[Agent]) -> str:
    """A text that lists every topic of poses, with the poses of those that these agents follow."""
    with reading_bag(path):
        from rosbags.typesys import Stores, get_typestore

        stores, found = [get_typestore(Stores.LATEST)], defaultdict[str, Entries](list)
        topics: dict[str, Any] = {}
        for topic, entries in serialised_messages(path, _TYPES).items():
            if topics.setdefault(name := _word(topic.name), topic).type == topic.type:
                found[name] += entries
        names = sorted(name for name in found if len(found[name]) > 1 or topics[name].type == PATH)
        if not names:
            kinds = ", ".join(kind.rpartition("/")[2] for kind in _TYPES)
            raise InputError(f"{origin}: no topic holds a path; ccm reads {kinds}")
        used, parts = {topic_for(origin, names, agent) for agent in agents}, [FIRST_LINE]
        for name in names:
            topic, entries = topics[name], sorted(found[name], key=lambda entry: entry[0])
            parts.append(f"{TOPIC_LINE}{name} {topic.type}")
            if name in used:
                batches = (entries[k : k + _BATCH] for k in range(0, len(entries), _BATCH))
                messages = chain.from_iterable(decoded_messages(topic, b, stores) for b in batches)
                parts.append("\n".join(_table(topic.type, messages, len(entries))))
        return "".join(parts) + "\n"
