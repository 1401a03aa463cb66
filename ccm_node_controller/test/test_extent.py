"""A path is inside the region only if all of it is."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ccm_core.internal import Drive, Link, PolynomialTable
from ccm_node_controller._controller import controller_for
from support.metrics import CURVED, FLAT, X, Y, Z, share_with

WHOLE = (-math.inf, math.inf)
SOME_GAIN = Link(PolynomialTable(1, 1, {(0, 0, (0,) * 6): Fraction(1)}), PolynomialTable(1, 3))
NO_GAIN = Link(PolynomialTable(1, 1), PolynomialTable(1, 3))


def bounded(w, state, ends):
    share = share_with(w)
    region = tuple(ends if k == state else WHOLE for k in range(3))
    return replace(share, law=replace(share.law, metric=replace(share.law.metric, region=region)))


def report_of(share, start, end):
    controller = controller_for(share, max_iterations=200)
    controller.step({"robot": end}, {"robot": start})
    return controller.report


@pytest.mark.parametrize("excess", [-1e-6, 1e-6])
@pytest.mark.parametrize("whose", ["own", "needed", "empty link", "unheard"])
def test_a_peak_between_the_nodes_is_found(whose, excess):
    """y + x^2 and x are linear in s, so y = slope s - 9 s^2, which peaks at slope^2 / 36."""
    start, end, slope = [-1, 0, 0], [2, 0.7, 0], 9.7
    share = bounded(FLAT, 1, (-5.0, slope**2 / 36 - excess))
    metric, states, references = share.law.metric, {"robot": end}, {"robot": start}
    if whose != "own":
        link = SOME_GAIN if whose == "needed" else NO_GAIN
        others = {"unheard": {"b": metric}} if whose == "unheard" else {}
        share = replace(share, **others or {"neighbours": {"b": (metric, link)}})
        states, references = {"robot": start, "b": end}, {"robot": start, "b": start}
    controller = controller_for(share)
    controller.step(states, references)
    assert controller.report.in_region == controller.report.proved == (excess < 0)
    assert controller.report.outside == (("b",) if excess > 0 and whose != "own" else ())


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_on_a_path_of_any_degree_is_that_of_dense_samples(seed):
    """W does not depend on z, so its range leaves the path as it is."""
    start, end = np.random.default_rng(seed).uniform(-2, 2, (2, 3)) * [1, 1, 0]
    free = controller_for(share_with(CURVED), max_iterations=200)
    free.step({"robot": end}, {"robot": start})
    z = free.geodesic(20_001)[:, 2]
    low, high, step = z.min(), z.max(), 1e-6 * np.ptp(z)
    for ends, is_inside in (
        ((low - step, high + step), True),
        ((low + step, high + step), False),
        ((low - step, high - step), False),
    ):
        assert report_of(bounded(CURVED, 2, ends), start, end).in_region == is_inside


@pytest.mark.parametrize("state", [0, 2])
@pytest.mark.parametrize("edge", [-0.7, 0.3])
def test_a_path_along_the_edge_is_inside(state, edge):
    controller, random = controller_for(bounded(FLAT, state, (-0.7, 0.3))), np.random.default_rng(0)
    for start, end in random.uniform(-3, 3, (30, 2, 3)):
        start[state] = end[state] = edge
        controller.step({"robot": end}, {"robot": start})
        assert controller.report.proved


def test_a_path_that_bows_inwards_from_ends_on_the_edge_is_inside():
    for ends, is_inside in (((0.0, 5.0), True), ((-5.0, 0.0), False)):
        assert report_of(bounded(FLAT, 1, ends), [-1, 0, 0], [2, 0, 0]).in_region == is_inside


def keeping(state, ends, is_heard=True, **changes):
    """A robot whose neighbour has no region of its own, and its states in another order."""
    share = share_with(FLAT)
    order = (Z, X, Y)
    theirs = share_with(FLAT.extract([2, 0, 1], [2, 0, 1]), order).law.metric
    region = tuple(ends if k == state else WHOLE for k in range(3))
    others = {"neighbours": {"b": (theirs, NO_GAIN)}} if is_heard else {"unheard": {"b": theirs}}
    law = replace(share.law, relative_region=region, **changes)
    return replace(share, law=law, **others)


@pytest.mark.parametrize("excess", [-1e-6, 1e-6])
@pytest.mark.parametrize("is_heard", [True, False])
def test_two_paths_that_part_between_the_nodes_leave_the_relative_region(is_heard, excess):
    """The neighbour's y is 9.7 s - 9 s^2, and the robot's 1.2 s - s^2 - 1."""
    controller = controller_for(keeping(1, (0.0, 1 + 8.5**2 / 32 - excess), is_heard))
    states = {"robot": [1, -0.8, 0], "b": [0, 2, 0.7]}
    controller.step(states, {"robot": [0, -1, 0], "b": [0, -1, 0]})
    assert controller.report.in_region == controller.report.proved == (excess < 0)
    assert controller.report.outside == (("b",) if excess > 0 else ())


@pytest.mark.parametrize("references", [{"b": [0, 1, 0]}, {}], ids=["whole", "no reference"])
def test_a_neighbour_too_near_is_not_forgotten_until_it_is_given_in_its_place(references):
    controller, own = controller_for(keeping(0, (0.5, 2.0))), {"robot": [0, 0, 0]}
    for given in ((own | {"b": [0, 0.4, 0]}, own | references), (own, own)):
        controller.step(*given)
        assert (controller.report.proved, controller.report.outside) == (False, ("b",))
    controller.step(own | {"b": [0, 0.6, 0]}, own | {"b": [0, 1, 0]})
    assert controller.report.proved


@pytest.mark.parametrize("has_reference", [True, False])
@pytest.mark.parametrize(("heading", "is_inside"), [(3.3, True), (3.6, False)])
def test_headings_are_compared_whatever_turn_odometry_gives(has_reference, heading, is_inside):
    drive = Drive(("x", "y", "yaw"), ("angular_z",), (False,))
    controller = controller_for(replace(keeping(2, (-0.5, 0.5), drive=drive), headings={"b": (0,)}))
    references = {"robot": [0, 0, 3.1]} | ({"b": [3.1, 0, 0]} if has_reference else {})
    controller.step({"robot": [0, 0, 3 + math.tau], "b": [heading - math.tau, 0, 0]}, references)
    assert controller.report.proved == is_inside
