"""A robot's own controller and the offline fleet agree on each input, and on what is proved."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy

from ccm_core import Design
from ccm_core.internal import Link, Mode, PolynomialTable, Share, SpeedRate, content_of, read_share
from ccm_core.internal.ros import share_message
from ccm_node_controller import Controller
from ccm_node_controller.internal import controller_for
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.programs import equations

REST = {"a": [0.0], "b": [0.0]}


@pytest.fixture(scope="module", params=["rho", "decentralized", "neighbour"])
def pair(request, saved):
    model = saved("verdicts/neighbour_outside").with_suffix(".yaml")
    return synthesize(model, gain=request.param)


@pytest.mark.parametrize(
    ("states", "references"),
    [
        ({"b": [5.0]}, {"b": [0.0]}),
        ({"b": [0.0]}, {"b": [-1.001]}),
        ({"b": [math.inf]}, {"b": [0.0]}),
        ({"b": [5.0]}, {}),
    ],
    ids=["state", "reference", "infinite", "no reference"],
)
def test_a_neighbour_outside_is_not_forgotten_until_it_is_given_inside(pair, states, references):
    controller, own, rest = Controller(pair, "a"), {"a": [0.5]}, {"a": [0.0]}
    for given in ((own | states, rest | references), (own, rest)):
        controller.step(*given)
        report = controller.report
        assert (report.proved, report.in_region, report.outside) == (False, False, ("b",))
    controller.step(own | {"b": [1.0]}, REST)
    assert (controller.report.proved, controller.report.outside) == (True, ())


def test_offline_a_robot_is_unproved_while_its_neighbour_is_outside(pair):
    run = simulate(pair, 3, initial={"a": [0.1], "b": [1.5]})
    is_outside = np.abs(run.agents["b"].states[:, 0]) > 1
    assert is_outside[0]
    assert not is_outside[-1]
    assert ((run.agents["a"].modes == Mode.UNPROVED) == is_outside).all()


def test_a_share_keeps_whom_it_watches_in_a_file_and_in_a_message(pair, tmp_path):
    share = content_of(pair).share("a")
    share.save(tmp_path / "a.json")
    for again in (Share.load(tmp_path / "a.json"), read_share(share_message(share))):
        assert again.heard.keys() == share.heard.keys()
        controller = controller_for(again)
        controller.step({"a": [0.5], "b": [5.0]}, REST)
        assert controller.report.outside == ("b",)


def test_a_share_keeps_its_premises_in_a_file_and_in_a_message(pair, tmp_path):
    content, (x, u, total, other) = content_of(pair), sympy.symbols("x u total other")
    theirs = {content.law("b").metric.states[0]: other}
    rates = equations([x], [u], [u / 2 + total], {total: sympy.sin(other - sympy.pi * x)}, theirs)
    premises = {"proved_inputs": ((-1.0, math.inf),), "relative_region": ((-math.inf, 2.0),)}
    premises |= {"changed_rows": (0,), "equations": rates}
    laws = tuple(replace(law, **premises) for law in content.laws)
    share = replace(content, laws=laws).share("a")
    share.save(tmp_path / "a.json")
    for again in (Share.load(tmp_path / "a.json"), read_share(share_message(share))):
        assert {name: getattr(again.law, name) for name in premises} == premises
        assert list(again.heard) == ["b"]


def test_offline_a_relative_region_is_watched_as_by_each_robots_controller():
    cart = {
        "states": ["x", "v"],
        "inputs": ["F"],
        "dynamics": {"x": "v", "v": "F + neighbour_sum(5*(other.x - x) + 2*(other.x - x)^3)"},
        "relative_region": {"x": [-1, 1]},
    }
    carts = {"type": "cart", "count": 3, "topology": "path"}
    design = synthesize(Model(rate=0.5, period=0.01, types={"cart": cart}, fleet=carts))
    tracks = simulate(design, 2, initial={"robot1": [1.3, 0]}).agents
    rest = {name: [0, 0] for name in tracks}
    for name, track in tracks.items():
        controller = Controller(design, name)
        for k, mode in enumerate(track.modes):
            found = controller.step({n: t.states[k] for n, t in tracks.items()}, rest)
            assert found == pytest.approx(track.inputs[k])
            assert controller.report.proved == (mode == Mode.TRACKING)
    is_apart = tracks["robot1"].states[:, 0] - tracks["robot2"].states[:, 0] > 1
    assert is_apart[0] > is_apart[-1]
    assert ((tracks["robot2"].modes == Mode.UNPROVED) == is_apart).all()


def test_a_pendulum_eight_turns_out_comes_home_within_its_bound(saved):
    run = simulate(saved("verdicts/far_angle"), 25)
    track = run.agents["m"]
    assert round(track.inputs[0, 0], 1) == -119.7
    assert np.abs(track.states[-1]).max() < 1e-3
    assert (track.modes == Mode.TRACKING).all()
    assert (run.energy <= 1.05 * run.energy_bound).all()


@pytest.fixture(scope="module")
def flyers():
    """They have a heading and no wheels, and each one's gain reads the other's."""
    flyer = {
        "states": ["theta"],
        "inputs": ["w"],
        "dynamics": {"theta": "w + neighbour_sum(sin(other.theta - theta))"},
        "odometry": {"yaw": "theta"},
        "cmd_vel": {"angular_z": "w"},
    }
    agents = {a: {"type": "flyer", "neighbours": [b]} for a, b in ("ab", "ba")}
    content = content_of(synthesize(Model(rate=0.5, types={"flyer": flyer}, agents=agents)))
    constant = (0,) * 2 * len(content.laws[0].metric.features)
    link = Link(PolynomialTable(1, 1), PolynomialTable(1, 1, {(0, 0, constant): Fraction(1, 2)}))
    return Design(replace(content, gain="neighbour", links=dict.fromkeys(content.links, link)))


@pytest.mark.parametrize("turns", [(1, 0), (0, -1), (3, -100)])
def test_whole_turns_of_any_robots_heading_change_no_input(flyers, turns):
    share, near = content_of(flyers).share("a"), {"a": [-0.2], "b": [0.3]}
    far = {n: [x[0] + k * math.tau] for (n, x), k in zip(near.items(), turns, strict=True)}
    first_release = replace(share, headings={})
    for each in (share, read_share(share_message(share)), first_release):
        controller = controller_for(each)
        expected = controller.step(near, REST)
        assert controller.step(near | {"b": [0.0]}, REST) != pytest.approx(expected)
        assert controller.step(far, REST) == pytest.approx(expected, rel=1e-9)
        assert controller.report.proved


def test_offline_a_robot_turns_the_short_way_as_its_controller_does(saved):
    design = Design.load(saved("diff_drive"))
    start = simulate(design, 0.1).agents["robot1"].states[0]
    near, far = (
        simulate(design, 2, initial={"robot1": start + turn * np.eye(5)[2]})
        for turn in (0, math.tau)
    )
    for name, track in near.agents.items():
        np.testing.assert_allclose(far.agents[name].inputs, track.inputs, atol=1e-6)
        np.testing.assert_allclose(far.agents[name].states, track.states, atol=1e-6)
    np.testing.assert_allclose(far.energy, near.energy, rtol=1e-6)
    controller, references = Controller(design, "robot1"), {"robot1": [0, 0, 3.1, 0.4, 0]}
    inputs = [controller.step({"robot1": [0, 0, yaw, 0.4, 0]}, references) for yaw in (-3.1, 0)]
    assert inputs[0][1] < 0 < inputs[1][1]


@pytest.mark.parametrize("has_gears", [False, True])
def test_a_neighbour_with_gears_may_leave_its_forward_region(saved, has_gears):
    content = content_of(Design.load(saved("diff_drive")))
    law = content.laws[0]
    theirs = replace(law, speed_rate=SpeedRate(3, 1.0, 0.0)) if has_gears else law
    members = {**content.members, "robot2": replace(content.members["robot2"], law=1)}
    links = {(0, 1): content.links[0, 0]}
    share = replace(content, laws=(law, theirs), links=links, members=members).share("robot1")
    for each in (share, read_share(share_message(share))):
        ends = {"robot1": [0, 0, 0, 0.4, 0], "robot2": [0, 0, 0, -0.4, 0]}
        controller = controller_for(each)
        controller.step(ends, ends)
        assert controller.report.proved == has_gears


def test_a_neighbour_is_watched_unless_nothing_depends_on_it(pair, tmp_path):
    kind = {"states": ["x"], "inputs": ["u"], "dynamics": {"x": "x + u"}, "region": {"x": [-1, 1]}}
    agents = {"a": {"type": "t", "neighbours": ["b"]}, "b": {"type": "t"}}
    model = Model(rate=0.5, types={"t": kind}, agents=agents)
    synthesize(model, gain="decentralized").save(tmp_path / "apart.json")
    controller = Controller(Design.load(tmp_path / "apart.json"), "a")
    controller.step({"a": [0.5], "b": [5.0]}, REST)
    assert controller.report.proved
    coupled = content_of(pair)
    verdict = verify(Design(replace(coupled, self_contained=(coupled.members["a"].law,))))
    assert not verdict.certified
    assert "the dynamics of a do depend on its neighbours" in verdict.problem
