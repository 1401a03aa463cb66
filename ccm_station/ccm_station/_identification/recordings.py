"""Reads each base's commands and odometry from a bag or a CSV file, and puts them on one clock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ccm_core import InputError
from ccm_core.internal import (
    POSE_TYPES,
    TWIST_FIELDS,
    Array,
    Motion,
    PathLike,
    Quirks,
    Transform,
    endpoints,
    read_odometry,
    read_share,
    read_twist,
    unknown_name,
)
from ccm_planning.internal import is_bag
from ccm_station._recording.bag_reader import Entries, read_messages
from ccm_station._recording.run import load_csv

FIELDS = ("linear_x", "linear_y", "angular_z")
SPATIAL_FIELDS = ("z", "roll", "pitch", "linear_z", "angular_x", "angular_y")
LOCALISATION_TOPIC = "localisation"  # in the robot's namespace, as the test drive records it
MIN_SAMPLES = 20  # measurements needed for a fit
_TWISTS = (endpoints.CMD_VEL.type, endpoints.BODY_VELOCITY.type)
_SMOOTHING = 51  # messages in the median filter of the offset between two clocks
_STEADY_SECONDS = 0.05  # an offset that varies less than this is taken as constant


@dataclass(frozen=True)
class BaseRecording:
    """Times are in seconds, as the recorder saw them, so a delay includes the network's."""

    name: str
    command_times: Array
    commands: Array
    """A row of `FIELDS` for each of those times."""
    times: Array
    poses: Array
    """A row of x, y and yaw for each of `times`."""
    twists: Array
    wheelbase: float | None = None
    """Zero if the recording shows that the base does not steer."""
    arrivals: Array | None = None
    """When measurements arrived, if the rows at `times` are not the measurements themselves."""
    spatial: Array | None = None
    """A row of `SPATIAL_FIELDS` for each of `times`."""
    tracker: "BaseRecording | None" = None
    """The same commands, with the poses of the robot's localisation."""
    has_odometry: bool = True
    """If not, the poses are those of the localisation."""
    stated: Quirks = field(default_factory=Quirks)
    """The quirks of the design that drove the robot, if one did."""

    def rows(self, kept: Any) -> "BaseRecording":
        """With only the measurements that this index selects."""
        spatial = None if self.spatial is None else self.spatial[kept]
        poses, twists = self.poses[kept], self.twists[kept]
        return replace(self, times=self.times[kept], poses=poses, twists=twists, spatial=spatial)


def read_recordings(
    path: PathLike, odom: str | None = None, cmd_vel: str | None = None
) -> list[BaseRecording]:
    if is_bag(path):
        return list(_from_bag(path, odom, cmd_vel))
    if not (bases := list(_from_csv(path))):
        raise InputError(
            f"{path}: no robot has the columns of a `base` type, such as v and v_cmd; "
            "for any other, record odom and cmd_vel in a bag"
        )
    return bases


def _from_csv(path: PathLike) -> Iterator[BaseRecording]:
    run = load_csv(path)
    for name, track in run.agents.items():
        names = (*track.state_names, *track.input_names)
        columns = dict(zip(names, np.hstack([track.states, track.inputs]).T, strict=True))
        if not {"x", "y", "theta", "v", "v_cmd"} <= columns.keys():
            continue
        zeros = np.zeros(len(run.times))
        twists, commands = (
            np.column_stack([columns.get(f"{state}{end}", zeros) for state in ("v", "vy", "w")])
            for end in ("", "_cmd")
        )
        for rows, end in ((twists, ""), (commands, "_cmd")):
            rows[:, 2] += rows[:, 0] * columns.get(f"curvature{end}", zeros)
        poses = np.column_stack([columns[state] for state in ("x", "y", "theta")])
        steps = run.times[1:][np.diff(commands, axis=0).any(axis=1)]
        # A row has the last command given before the next row.
        is_between = np.diff(steps).max(initial=0) > 1.5 * np.diff(run.times).min()
        given = run.times + is_between * np.gradient(run.times) / 2
        wheelbase = None if "curvature" in columns else 0.0
        yield BaseRecording(name, given, commands, run.times, poses, twists, wheelbase, steps)


def _chosen(topics: Mapping[str, Entries], name: str | None, path: PathLike) -> list[str]:
    if name is not None and "/" + name.lstrip("/") not in topics:
        raise InputError(f"{path}: {unknown_name('topic', name, topics)}")
    return sorted(topics) if name is None else ["/" + name.lstrip("/")]


def _pairs(sensors: list[str], senders: list[str]) -> Iterator[tuple[str, str]]:
    """Topics belong together if they are the only two, or share a namespace."""
    if len(sensors) == len(senders) == 1:
        yield sensors[0], senders[0]
        return
    for sender in senders:
        namespace, _, base = sender.rpartition("/")
        own = [s for s in sensors if s == f"{namespace}/odom" or len(sensors) == 1]
        if own and (base == "cmd_vel" or len(senders) == 1):
            yield own[0], sender


def _tracker_of(namespace: str, topics: Mapping[str, Entries], is_alone: bool) -> str | None:
    """The topic of poses that has the robot's name in it, or the only one for the only robot."""
    if (recorded := f"/{namespace}/{LOCALISATION_TOPIC}") in topics:
        return recorded
    streams = [topic for topic, entries in topics.items() if len(entries) >= MIN_SAMPLES]
    own = [t for t in streams if is_alone or namespace.rpartition("/")[2] in t.split("/")[1:]]
    return own[0] if len(own) == 1 else None


def _reading(message: Any) -> dict[str, float]:
    if hasattr(message, "twist"):
        return read_odometry(message)
    pose = getattr(message.pose, "pose", message.pose)
    return (
        dict.fromkeys(TWIST_FIELDS, 0.0) | Transform.read(pose.position, pose.orientation).fields()
    )


def _recording(name: str, commands: Entries, readings: Entries, clock: Entries) -> BaseRecording:
    given, times = _on_one_clock(commands, readings, clock)
    twists = _rows([read_twist(getattr(m, "twist", m)) for _, m in commands], FIELDS)
    fields = [_reading(message) for _, message in readings]
    measured = times, _rows(fields, ("x", "y", "yaw")), _rows(fields, FIELDS)
    return BaseRecording(name, given, twists, *measured, spatial=_rows(fields, SPATIAL_FIELDS))


def _from_bag(path: PathLike, odom: str | None, cmd_vel: str | None) -> Iterator[BaseRecording]:
    found = read_messages(
        path, {*_TWISTS, *POSE_TYPES, endpoints.CLOCK.type, endpoints.METRIC.type}
    )
    odometry, poses, senders = (
        {"/" + name.lstrip("/"): rows for (name, kind), rows in found.items() if kind in kinds}
        for kinds in ((endpoints.ODOMETRY.type,), POSE_TYPES, _TWISTS)
    )
    is_tracked = not odometry or (odom and "/" + odom.lstrip("/") in poses.keys() - odometry)
    sensors = poses if is_tracked else odometry
    if not is_tracked:  # other odometry is more likely another robot's than a tracker's
        poses = {
            t: e for t, e in poses.items() if t not in odometry or t.endswith(LOCALISATION_TOPIC)
        }
    pairs = list(_pairs(_chosen(sensors, odom, path), _chosen(senders, cmd_vel, path)))
    if not pairs:
        raise InputError(
            f"{path}: no odometry and commands that belong together. Odometry: "
            f"{', '.join(sensors) or 'none'}; twists: {', '.join(senders) or 'none'}"
            + ". Choose with --odom and --cmd-vel"
            * bool(sensors and senders)
        )
    clock = found.get((endpoints.CLOCK.name(), endpoints.CLOCK.type), [])
    for sensor, sender in pairs:
        namespace = sender.rpartition("/")[0].strip("/")
        name = namespace.replace("/", "_") or "robot"
        log = _recording(name, senders[sender], sensors[sensor], clock)
        topic = sensor if is_tracked else _tracker_of(namespace, poses, len(pairs) == 1)
        if topic and (is_tracked or topic != sensor):
            tracker = _recording(name, senders[sender], poses[topic], clock)
            log = replace(log, tracker=tracker, has_odometry=not is_tracked)
        shares = found.get((endpoints.METRIC.name(namespace), endpoints.METRIC.type), [])
        motion = _motion(shares)
        yield replace(log, wheelbase=motion.wheelbase, stated=motion.quirks) if motion else log


def _rows(entries: Sequence[Mapping[str, float]], fields: Sequence[str]) -> Array:
    return np.array([[entry[name] for name in fields] for entry in entries], dtype=float)


def _motion(shares: Entries) -> Motion | None:
    with suppress(InputError):
        return read_share(shares[-1][1]).law.motion if shares else None
    return None


def _seconds(stamps: Sequence[Any]) -> Array:
    return np.array([stamp.sec + stamp.nanosec / 1e9 for stamp in stamps])


def _times(entries: Entries) -> tuple[Array, Array | None]:
    """The arrivals, and the stamps if they can be used."""
    arrivals = np.array([arrival / 1e9 for arrival, _ in entries])
    if not hasattr(entries[0][1], "header"):
        return arrivals, None
    stamps = _seconds([message.header.stamp for _, message in entries])
    return arrivals, stamps if np.mean(np.diff(stamps, prepend=-math.inf) > 0) > 0.5 else None


def _without_jitter(arrivals: Array, stamps: Array | None) -> Array:
    """Stamps, moved by the usual gap between stamp and arrival, so the clocks need not agree."""
    if stamps is None:
        return arrivals
    gaps = arrivals - stamps
    is_steady = np.ptp(np.percentile(gaps, [1, 99])) < _STEADY_SECONDS
    usual = np.median(gaps) if is_steady else median_filter(gaps, _SMOOTHING, mode="nearest")
    return np.asarray(stamps + usual)


def _on_one_clock(commands: Entries, readings: Entries, clock: Entries) -> tuple[Array, Array]:
    (sent, sent_stamps), (received, stamps) = _times(commands), _times(readings)
    if stamps is not None and clock:  # simulated time, which all share
        if sent_stamps is None:
            ticks = np.searchsorted([arrival / 1e9 for arrival, _ in clock], sent, "right")
            clock_times = _seconds([message.clock for _, message in clock])
            sent_stamps = clock_times[np.maximum(ticks - 1, 0)]
        return sent_stamps, stamps
    return _without_jitter(sent, sent_stamps), _without_jitter(received, stamps)
