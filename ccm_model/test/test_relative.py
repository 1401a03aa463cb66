import math
from fractions import Fraction

import pytest

from ccm_core import InputError
from ccm_planning.internal import whole_extent
from ccm_synthesis import Model
from ccm_synthesis.internal import network_in
from support.models import fleet

FREE = {"states": ["x", "z"], "inputs": ["u", "w"], "dynamics": {"x": "u", "z": "w"}}


def pair(lower, upper=None, heard=(), height="1"):
    types = {"lower": FREE | lower, "upper": FREE | (upper or {})}
    levels = {"lower": 0, "upper": height}
    given = {t: {"states": dict.fromkeys(types[t]["states"], 0) | {"z": levels[t]}} for t in types}
    agents = {
        "a": {"type": "lower", "neighbours": ["b"], "reference": given["lower"]},
        "b": {"type": "upper", "neighbours": heard, "reference": given["upper"]},
    }
    return network_in(Model(rate=1, types=types, agents=agents))


def test_the_ranges_follow_the_states_and_are_rounded_outwards():
    network = pair({"parameters": {"h": 0.5}, "relative_region": {"z": ["h", "sqrt(2)"]}})
    (free, (low, high)), none = (kind.relative_region for kind in network.kinds)
    assert (free, low, none) == (None, Fraction(1, 2), ())
    assert 0 < high**2 - 2 < 1e-15


@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [
        ({"y": [0, 1]}, {}, "unknown state 'y'"),
        ({"z": [1, 0]}, {}, "reversed"),
        ({"x": [0, 1]}, {"states": ["z"], "dynamics": {"z": "w"}}, "hears b .* no state x"),
        ({"z": [0.5, 2]}, {"relative_region": {"z": [0, 1]}}, "both cannot hold"),
        ({"z": [3, 4]}, {"region": {"z": [1, 2]}}, r"their regions keep it in \[0, 2\]"),
    ],
)
def test_ranges_that_cannot_hold_are_refused(lower, upper, cause):
    with pytest.raises(InputError, match=rf"types\.lower\.relative_region\.\w: .*{cause}"):
        pair({"relative_region": lower, "region": {"z": [0, 1]}}, upper, ["a"])


def test_opposite_ranges_agree_and_one_that_is_not_heard_does_not_count():
    pair({"relative_region": {"z": [0.5, 2]}}, {"relative_region": {"z": [-1, 0]}}, ["a"])
    pair({"relative_region": {"z": [0.5, 2]}}, {"relative_region": {"z": [0.5, 2]}})


def test_a_reference_that_leaves_a_relative_range_is_found():
    keys = {"relative_region": {"z": [0.5, 2]}}
    extent = whole_extent(pair(keys, height="1 + 0.7*sin(t)"))
    (margin,) = extent.relative["a"]
    assert (margin.name, margin.bounds, extent.relative["b"]) == ("other.z - z", (0.5, 2), [])
    assert (margin.room, *margin.reach) == pytest.approx((-0.2, 0.3, 1.7), abs=1e-6)
    assert margin.time == pytest.approx(1.5 * math.pi, abs=0.02)
    assert [margin.name for margin in extent.margins["a"]] == ["x", "z", "u", "w"]
    resting = whole_extent(pair(keys, height="3"))
    assert (resting.relative["a"][0].room, resting.end) == (pytest.approx(-1), math.inf)


def test_each_agent_is_held_to_its_furthest_neighbour_though_nothing_couples_them():
    given = {"reference": {"initial": {"x": [0, 0, 0, 0.3, 2]}}}
    model = fleet({"x": "u"}, count=5, fleet=given, relative_region={"x": [-1, 1]})
    rooms = [margins[0].room for margins in whole_extent(network_in(model)).relative.values()]
    assert rooms == pytest.approx([1, 1, 0.7, -0.7, -0.7])
