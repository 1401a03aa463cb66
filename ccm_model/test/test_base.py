import math

import jsonschema
import pytest
import yaml

from ccm_core import InputError
from ccm_core.internal import Channel
from ccm_model._expansion import expanded_text
from ccm_model._file.reader import parse_with_files
from ccm_model._file.schema import model_schema
from ccm_model._network import Timing
from ccm_planning.internal import load_network
from support.bases import KINDS, network_with, trio


def kind_of(network):
    return network.agents["robot1"].kind


@pytest.mark.parametrize("kind", KINDS)
def test_the_printed_model_means_the_same_as_the_data_sheet(kind):
    short = network_with(trio(kind))
    text = expanded_text(short)
    long = parse_with_files(text, "m.yaml", {})
    assert " base:" not in text
    assert long.rate == short.rate
    for name in ("region", "input_limits", "timing", "channels", "wheelbase", "radius", "gear"):
        assert getattr(kind_of(long), name) == getattr(kind_of(short), name), name
    for name in ("states", "inputs", "rates", "drive", "is_base"):
        assert getattr(kind_of(long).type, name) == getattr(kind_of(short).type, name), name
    assert kind_of(short).type.states[:3] == ("x", "y", "theta")
    for keys in (trio(kind), yaml.safe_load(text)):
        jsonschema.validate(keys, model_schema())


def test_a_data_sheet_gives_the_limits_of_each_command():
    assert kind_of(network_with(trio())).channels == {
        "linear_x": Channel(-0.3, 0.6, 1, 0.2),
        "angular_z": Channel(-1.5, 1.5, 3, 0.2),
    }
    steering = kind_of(network_with(trio("ackermann"))).channels["curvature"]
    assert steering.high == pytest.approx(math.tan(0.5) / 0.33)


def test_a_model_that_states_nothing_gets_an_ordinary_base_and_its_regions_speeds(examples):
    kind = kind_of(load_network(examples / "diff_drive_from_rest.yaml"))
    assert kind.timing == Timing(0.05, 0.1, ("period", "delay"))
    assert [channel.top for channel in kind.channels.values()] == [0.6, 0.6]
    assert kind_of(load_network(examples / "three_agent.yaml")).timing is None


def test_a_types_own_timing_wins_and_a_slower_base_gets_a_lower_rate():
    keys = trio()
    keys["types"]["rover"]["delay"] = 0.4
    slow = network_with(keys)
    assert kind_of(slow).timing == Timing(0.05, 0.4)
    assert slow.rate < network_with(trio()).rate / 2


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("differential", "diferential", 7, "did you mean 'differential'"),
        ("differential", "ackermann", 7, "'wheelbase' is missing"),
        ("differential", "ackermann, wheelbase: 1, steering: 30", 7, "expected radians"),
        ("lag: 0.2", "lag: 0.2, wheelbase: 1", 7, "unknown key"),
        ("lag: 0.2", "lag: 0", 7, "at least 0.005 s"),
        ("[-0.3, 0.6]", "[0.1, 0.6]", 7, "able to stop"),
        ("turn_rate: 1.5", "turn_rate: -1.5", 7, "positive number"),
        ("radius: 0.15", "states: [x]", 8, "`ccm expand` prints"),
        ("radius: 0.15", "radius: 0", 8, "positive number"),
        ("delay: 0.1", "delay: -1", 4, "expected seconds"),
        ("period: 0.05", "period: 0", 3, "expected seconds"),
    ],
)
def test_a_mistake_in_a_data_sheet_is_named_with_its_line(examples, old, new, line, cause):
    text = (examples / "field_trio.yaml").read_text()
    with pytest.raises(InputError, match=f"^m.yaml:{line}: .*{cause}"):
        parse_with_files(text.replace(old, new), "m.yaml", {})
