import math

import pytest

from ccm_core import InputError
from ccm_planning._planner import references_of
from ccm_planning._validate.extent import extent_of
from ccm_planning._validate.symmetry import ReducedFleet
from ccm_planning._whole_extent import whole_extent
from ccm_synthesis.internal import network_in
from support.models import fleet

PULLED = {"x": "-x + 0.2*neighbour_sum(other.x) + u"}
BOUNDED = {"region": {"x": [-1, 1]}, "input_limits": {"u": [-2, 2]}}


def chain(count, reference):
    return network_in(fleet(PULLED, count=count, fleet={"reference": reference}, **BOUNDED))


def test_a_large_fleet_is_surveyed_from_its_ends_and_its_middle():
    network = chain(2000, {"states": {"x": 0.5}})
    assert len(ReducedFleet(network).network.agents) == 2
    extent = whole_extent(network)
    inputs = [extent.margins[f"robot{k}"][1].value for k in (1, 2, 1000, 2000)]
    assert (inputs, extent.end) == (pytest.approx([0.4, 0.3, 0.3, 0.4]), math.inf)


def test_agents_that_are_given_the_same_but_move_apart_are_each_surveyed():
    network = chain(7, {"inputs": {"u": 0.5}})
    whole = whole_extent(network)
    direct = extent_of(network, references_of(network, 60), 60)
    rooms = [whole.margins[name][0].room for name in network.agents]
    assert rooms == pytest.approx([direct.margins[name][0].room for name in network.agents])
    assert rooms[3] < rooms[2] < rooms[1] < rooms[0]


def test_a_reference_that_is_costly_to_work_out_is_surveyed_for_less_time():
    given = {"reference": {"states": {"x": "sin(t)^6"}}}
    network = network_in(fleet({"x": "u", "z": "-3000*z + x"}, fleet=given))
    assert 4 <= whole_extent(network).end <= 60


def test_a_peak_between_samples_is_found():
    network = chain(1, {"inputs": {"u": "1.5*sin(12*t + 0.05)"}})
    margin = extent_of(network, references_of(network, 0.2), 0.2).margins["robot1"][1]
    assert margin.room == pytest.approx(0.5, abs=1e-5)
    assert margin.time == pytest.approx((math.pi / 2 - 0.05) / 12, abs=0.01)


def test_a_reference_that_cannot_be_followed_is_refused_with_its_worst_moment():
    given = {"states": {"x": "0.01*t + exp(-(t - 6)^2)", "y": 0}}
    network = network_in(fleet({"x": "y", "y": "u"}, fleet={"reference": given}))
    with pytest.raises(
        InputError, match=r"from t = 0 s: at worst, at t = 5\.3 s it changes x at 0\.86"
    ):
        references_of(network, 10)
