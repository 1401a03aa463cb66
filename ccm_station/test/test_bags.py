"""Bags in each form that `ros2 bag record` gives them, copied from one that ccm recorded."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from ccm_core import InputError
from ccm_core.internal import read_share
from ccm_station._identification.recordings import read_recordings
from ccm_station._recording.bag import read_run
from ccm_station._recording.bag_reader import read_messages
from ccm_station._recording.bag_types import own_types, type_stores
from support.released import ROOT

RECORDED = ROOT / "test" / "releases" / "ffe72cd" / "demos" / "diff_drive_trip"
EVENT = "std_srvs/srv/Trigger_Event"
EVENT_DEFINITION = f"{'=' * 80}\nSRV: {EVENT}\n---\nbool success\nstring message\n"
SQLITE, MCAP = StoragePlugin.SQLITE3, StoragePlugin.MCAP


def copy(folder, storage, compression=None, has_event=False, has_definitions=True):
    writer = Writer(folder, version=8, storage_plugin=storage)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with Reader(RECORDED) as reader, writer:
        copies = {
            c.id: writer.add_connection(
                c.topic, c.msgtype, msgdef=c.msgdef.data * has_definitions, rihs01=c.digest
            )
            for c in reader.connections
        }
        if has_event:
            about = {"msgdef": EVENT_DEFINITION, "rihs01": "RIHS01_" + "0" * 64}
            event = writer.add_connection("/ccm/stop/_service_event", EVENT, **about)
            writer.write(event, reader.start_time, bytes(40))
        for connection, arrival, data in reader.messages():
            writer.write(copies[connection.id], arrival, data)
    return folder


def alter(folder, statement):
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database, database:
        database.executescript(statement)
    return folder


def from_humble(folder):
    statement = "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3"
    return alter(copy(folder, SQLITE), statement)


def with_an_unknown_encoding(folder):
    """rosbag2 gives that to the events of a service whose fields are all plain, as Trigger's."""
    statement = f"UPDATE message_definitions SET encoding = 'unknown' WHERE topic_type = '{EVENT}'"
    return alter(copy(folder, SQLITE, has_event=True), statement)


def mcap_with_an_unknown_encoding(folder):
    folder.mkdir()
    with open(next(RECORDED.glob("*.mcap")), "rb") as source, open(folder / "a.mcap", "wb") as file:
        reader, writer = make_reader(source), McapWriter(file)
        writer.start("ros2")
        summary, channels = reader.get_summary(), {}
        for key, channel in summary.channels.items():
            schema = summary.schemas[channel.schema_id]
            number = writer.register_schema(schema.name, schema.encoding, schema.data)
            channels[key] = writer.register_channel(channel.topic, "cdr", number)
        number = writer.register_schema(EVENT, "unknown", EVENT_DEFINITION.encode())
        event = writer.register_channel("/ccm/stop/_service_event", "cdr", number)
        writer.add_message(event, 0, bytes(40), 0)
        for _, channel, message in reader.iter_messages():
            writer.add_message(channels[channel.id], message.log_time, message.data, 0)
        writer.finish()
    return folder / "a.mcap"


FORMS = {
    "sqlite3 with no definitions": from_humble,
    "its one file": lambda folder: next(from_humble(folder).glob("*.db3")),
    "sqlite3 with a service event": with_an_unknown_encoding,
    "mcap with a service event": lambda folder: copy(folder, MCAP, has_event=True),
    "mcap with an unknown encoding": mcap_with_an_unknown_encoding,
    "mcap with empty definitions": lambda folder: copy(folder, MCAP, has_definitions=False),
    "a compressed file": lambda folder: copy(folder, SQLITE, CompressionMode.FILE),
    "compressed messages": lambda folder: copy(folder, MCAP, CompressionMode.MESSAGE),
}


def numbers(path):
    run, traces = read_run(path), read_recordings(path)
    tracks = [(track.states, track.inputs) for track in run.agents.values()]
    return run.times, run.energy, tracks, [(t.times, t.poses, t.commands) for t in traces]


@pytest.fixture(scope="module")
def expected():
    return numbers(RECORDED)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_run_and_the_same_traces(tmp_path, expected, form):
    np.testing.assert_equal(numbers(FORMS[form](tmp_path / "bag")), expected)


def test_todays_messages_are_read_whole_with_no_definitions(tmp_path):
    store, kind = own_types(), "ccm_msgs/msg/Peer"
    peer = store.types[kind]("robot2", 0.25, 5, np.array([0, 1], np.uint16))
    with Writer(tmp_path / "bag", version=8) as writer:
        topic = writer.add_connection("/peer", kind, typestore=store)
        writer.write(topic, 7, store.serialize_cdr(peer, kind))
    folder = alter(tmp_path / "bag", "DROP TABLE message_definitions").rename(tmp_path / "a #1?")
    ((arrival, read),) = read_messages(folder, {kind})["/peer", kind]
    assert (arrival, read.name, read.radius, list(read.axes)) == (7, "robot2", 0.25, [0, 1])


@pytest.mark.parametrize("path", sorted(ROOT.glob("test/releases/*/interface.json")))
def test_the_messages_of_each_release_are_known_with_no_definitions(path):
    counts = {
        key.removeprefix("message "): sum(" at " in line for line in entry["offers"])
        for key, entry in json.loads(path.read_text()).items()
        if key.startswith("message ccm_msgs/msg/")
    }
    stores = type_stores("", "", "", "")
    assert counts in [{name: len(s.fielddefs[name][1]) for name in counts} for s in stores]


def test_a_share_from_before_premises_is_read_with_no_definitions(tmp_path):
    kind, store = "ccm_msgs/msg/MetricShare", own_types(2)
    first = next(iter(read_messages(RECORDED, {kind}).values()))[0][1]
    empty = np.array([], np.uint16)
    metric = store.types["ccm_msgs/msg/AgentMetric"](*[*vars(first.metric).values()][:6], empty)
    fields = vars(first) | {"metric": metric, "neighbours": [], "start": np.zeros(3)}
    fields |= {name: [] for name in ("motion", "speed_rate", "reverse", "peers", "unheard")}
    share = store.types[kind](**fields, model_id="m", radius=0.25, uncoupled=[])
    with Writer(tmp_path / "bag", version=8) as writer:
        topic = writer.add_connection("/metric", kind, typestore=store)
        writer.write(topic, 7, store.serialize_cdr(share, kind))
    folder = alter(tmp_path / "bag", "DROP TABLE message_definitions")
    assert read_share(read_messages(folder, {kind})["/metric", kind][0][1]).radius == 0.25


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("UPDATE messages SET data = substr(data, 1, 20)", r"a message on /robot\d/\w+ is no ccm_"),
        (
            "UPDATE message_definitions SET encoded_message_definition = 'int8 other'",
            "not the one that the publisher had",
        ),
        ("DROP TABLE topics", "no such table"),
    ],
)
def test_a_damaged_bag_is_refused_with_the_cause(tmp_path, damage, words):
    with pytest.raises(InputError, match=words):
        read_run(alter(copy(tmp_path / "bag", SQLITE), damage))


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    file = next(shutil.copytree(RECORDED, tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"bag: not a readable rosbag2: \w"):
        read_run(tmp_path / "bag")
