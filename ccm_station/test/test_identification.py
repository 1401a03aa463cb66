from dataclasses import replace

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from ccm_core import InputError, RunError
from ccm_station._identification.base import identify_base
from ccm_station._identification.data_sheet import data_sheets
from ccm_station._identification.gentle_drive import GentleDrive
from ccm_station._identification.recordings import read_recordings
from ccm_station._settings import DriveSettings
from support.bases import KINDS, driven_traces, network_with, trio

pytestmark = pytest.mark.lengthy

STORE = get_typestore(Stores.LATEST)


def message(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def twist(forward, left, turn):
    vectors = ((forward, left, 0.0), (0.0, 0.0, turn))
    return message("geometry_msgs/Twist", *(message("geometry_msgs/Vector3", *v) for v in vectors))


def header(seconds):
    return message(
        "std_msgs/Header",
        message("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9)),
        "odom",
    )


def odometry(seconds, x, y, yaw, *velocities):
    turn = message("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
    pose = message("geometry_msgs/Pose", message("geometry_msgs/Point", x, y, 0.0), turn)
    return message(
        "nav_msgs/Odometry",
        header(seconds),
        "base_link",
        message("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
        message("geometry_msgs/TwistWithCovariance", twist(*velocities), np.zeros(36)),
    )


def write_bag(
    path, trace, odom="/odom", cmd_vel="/cmd_vel", stamp=lambda t: t + 50, is_stamped=False
):
    """The odometry arrives 20 ms late or so, and is stamped by a clock of its own."""
    random, entries = np.random.default_rng(0), []
    for time, *values in np.column_stack([trace.times, trace.poses, trace.twists]):
        entries.append((time + random.uniform(0.015, 0.025), odom, odometry(stamp(time), *values)))
    for time, values in zip(trace.command_times, trace.commands, strict=True):
        stamped = message("geometry_msgs/TwistStamped", header(time + 7), twist(*values))
        entries.append((time, cmd_vel, stamped if is_stamped else stamped.twist))
    with Writer(path, version=8) as writer:
        kinds = {topic: sent.__msgtype__ for _, topic, sent in entries}
        topics = {
            topic: writer.add_connection(topic, kind, typestore=STORE)
            for topic, kind in kinds.items()
        }
        for time, topic, sent in sorted(entries, key=lambda entry: entry[0]):
            writer.write(
                topics[topic], round((time + 1.8e9) * 1e9), STORE.serialize_cdr(sent, kinds[topic])
            )
    return path


def sheet_of(found):
    (sheet,) = yaml.safe_load(data_sheets([found]))["types"].values()
    return sheet


@pytest.fixture(scope="module")
def recorded():
    return next(driven_traces("differential", 5))


@pytest.mark.parametrize("kind", KINDS)
def test_the_test_drive_shows_kind_lag_delay_and_period_and_the_result_is_a_model(kind):
    trace, true = next(driven_traces(kind, 1))
    sheet = sheet_of(identify_base(trace))
    assert sheet["base"]["kind"] == kind
    assert (sheet["base"]["lag"], sheet["delay"]) == pytest.approx(
        (true.lag, true.delay), abs=0.005
    )
    assert true.period < sheet["period"] < 1.3 * true.period + 0.004
    assert network_with(trio() | {"types": {"rover": sheet}}).has_data_sheets


def test_a_harder_drive_shows_the_limits_and_a_gentle_one_says_that_it_does_not(recorded):
    trace, _ = next(
        driven_traces("differential", 2, {"speed": 0.8, "turn_rate": 2, "acceleration": 9})
    )
    found = identify_base(trace)
    base = sheet_of(found)["base"]
    limits = [*base["speed"], base["turn_rate"], base["acceleration"], base["turn_acceleration"]]
    assert limits == pytest.approx([-0.3, 0.6, 1.5, 1, 3], rel=0.02)
    assert "may do more" not in data_sheets([found])
    assert data_sheets([identify_base(recorded[0])]).count("may do more") == 4


def test_a_noisy_pose_wild_samples_and_lost_messages_do_not_sway_it(recorded):
    (trace, true), random = recorded, np.random.default_rng(1)
    kept, wild = random.random((2, len(trace.times), 1)) < [[[0.8]], [[0.03]]]
    kept = kept[:, 0]
    poses = trace.poses + random.normal(0, 0.005, trace.poses.shape)
    twists = np.where(wild, random.choice([157, -0.5, np.nan], trace.twists.shape), trace.twists)
    found = identify_base(
        replace(trace, times=trace.times[kept], poses=poses[kept], twists=twists[kept])
    )
    assert (found.mean("lag"), found.mean("delay")) == pytest.approx(
        (true.lag, true.delay), abs=0.02
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"stamp": lambda _: 0, "is_stamped": True},
        {"odom": "/a/wheels/odometry", "cmd_vel": "/a/base/cmd_vel", "is_stamped": True},
    ],
    ids=["own clock", "no stamps", "other names"],
)
def test_in_a_bag_the_clocks_need_not_agree_and_the_networks_delay_counts(
    recorded, tmp_path, options
):
    (trace,) = read_recordings(write_bag(tmp_path / "bag", recorded[0], **options))
    found, true = identify_base(trace), recorded[1]
    assert (found.mean("lag"), found.mean("delay")) == pytest.approx(
        (true.lag, true.delay + 0.02), abs=0.012
    )


def test_a_topic_that_is_not_there_is_named(recorded, tmp_path):
    with pytest.raises(InputError, match="did you mean '/odom'"):
        read_recordings(write_bag(tmp_path / "bag", recorded[0]), odom="/odon")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: {"commands": 0 * t.commands + 0.2}, "change too little"),
        (lambda t: {"poses": 0 * t.poses, "twists": t.twists[:, [1, 1, 1]]}, "does not follow"),
        (lambda t: {"command_times": t.command_times + 100}, "too few measurements"),
    ],
)
def test_a_recording_that_shows_nothing_gives_no_figures(recorded, change, cause):
    with pytest.raises(RunError, match=cause):
        identify_base(replace(recorded[0], **change(recorded[0])))


def test_the_test_drive_is_short_and_gentle_and_ends_where_it_began(recorded):
    trace, drive = recorded[0], GentleDrive(DriveSettings())
    assert drive.seconds < 20
    assert np.hypot(*trace.poses[:, :2].T).max() <= drive.reach < 0.6
    assert trace.poses[-1] == pytest.approx([0, 0, 0], abs=0.02)
    assert np.abs(np.diff(trace.commands[:, 0])).max() <= 0.02 + 1e-9
