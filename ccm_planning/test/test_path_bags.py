"""A rosbag2 as a reference."""

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ccm_core import InputError
from ccm_model.internal import parse_with_files
from ccm_planning._io.loading import load_network
from ccm_planning._io.rows import rows_of

STORE = get_typestore(Stores.LATEST)
EPOCH, TIMES = 1_700_000_000, np.arange(30) * 0.5


def make(kind, *fields):
    package = {"Time": "builtin_interfaces", "Header": "std_msgs"}.get(kind, "geometry_msgs")
    package = "nav_msgs" if kind in ("Odometry", "Path") else package
    return STORE.types[f"{package}/msg/{kind}"](*fields)


def header(time):
    return make("Header", make("Time", EPOCH + int(time), round(time % 1 * 1e9)), "map")


def pose(time, lane=0):
    place = make("Point", 2 * np.sin(time / 5), lane + 2 - 2 * np.cos(time / 5), 0)
    return make("Pose", place, make("Quaternion", 0, 0, np.sin(time / 10), np.cos(time / 10)))


def odometry(time, lane=0):
    twist = make("Twist", make("Vector3", 0.4, 0, 0), make("Vector3", 0, 0, 0.2))
    where = make("PoseWithCovariance", pose(time, lane), np.zeros(36))
    return make(
        "Odometry", header(time), "base", where, make("TwistWithCovariance", twist, np.zeros(36))
    )


def stamped(time):
    return make("PoseStamped", header(time), pose(time))


def plan(times):
    return make("Path", header(0), [make("PoseStamped", header(0), pose(time)) for time in times])


def write(folder, topics, storage=StoragePlugin.MCAP):
    with Writer(folder, version=8, storage_plugin=storage) as writer:
        for topic, messages in topics.items():
            kind = messages[0].__msgtype__
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for k, message in enumerate(messages):
                writer.write(connection, 10**18 + k, STORE.serialize_cdr(message, kind))
    return folder


def read(file, count=1, **reference):
    """As a design's copy of the model gives them, with no bag."""
    fleet = {"type": "own", "count": count, "topology": "path"}
    fleet["reference"] = {"file": str(file), **reference}
    types = {"own": {"base": {"kind": "differential", "speed": 0.6, "turn_rate": 1.5}}}
    (model := file.with_name("model.yaml")).write_text(
        yaml.safe_dump({"types": types, "fleet": fleet})
    )
    loaded = load_network(model)
    network = parse_with_files(loaded.text, "the design's model", loaded.files)
    return [rows_of(network, agent) for agent in network.agents.values()]


def assert_on_the_arc(samples, lane=0):
    found = [samples.columns[name] for name in ("x", "y", "theta")]
    expected = [2 * np.sin(TIMES / 5), lane + 2 - 2 * np.cos(TIMES / 5), TIMES / 5]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_each_robot_follows_the_odometry_in_its_namespace(tmp_path, storage):
    topics = {f"/robot{k + 1}/odom": [odometry(time, k) for time in TIMES] for k in (0, 1, 9)}
    bag = write(tmp_path / "bag", topics | {"/robot1/goal_pose": [stamped(0), stamped(9)]}, storage)
    for file in bag, next(bag.glob("bag*")):
        for lane, samples in enumerate(read(file, 2)):
            assert_on_the_arc(samples, lane)
            np.testing.assert_allclose(samples.times - EPOCH, TIMES, atol=1e-6)
            np.testing.assert_allclose(samples.columns["v"], 0.4)


def test_the_model_chooses_between_topics(tmp_path):
    paths = [plan([]), plan(TIMES), plan(TIMES[9:])]
    bag = write(tmp_path / "bag", {"/plan": paths, "/mocap": [stamped(time) for time in TIMES]})
    with pytest.raises(InputError, match=r"any of /mocap, /plan; .*`topic: /mocap`"):
        read(bag)
    with pytest.raises(InputError, match="no poses on '/odom', only on /mocap, /plan"):
        read(bag, topic="/odom")
    (recorded,), (planned,) = (read(bag, topic=topic) for topic in ("mocap", "/plan"))
    assert_on_the_arc(recorded)
    assert_on_the_arc(planned)
    assert (recorded.elapsed[-1], planned.times) == (TIMES[-1], None)
    assert "path 2 of 3" in planned.notes[0]


def test_a_bag_that_is_damaged_or_has_no_path_is_refused(tmp_path):
    bag = write(tmp_path / "bag", {"/point": [make("Point", 0, 0, 0)]})
    with pytest.raises(InputError, match="no topic holds a path"):
        read(bag)
    (tmp_path / "cut.mcap").write_bytes(next(bag.glob("*.mcap")).read_bytes()[:99])
    with pytest.raises(InputError, match=r"reference: .*cut\.mcap: not a readable rosbag2"):
        read(tmp_path / "cut.mcap")
