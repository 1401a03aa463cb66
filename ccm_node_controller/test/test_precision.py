"""Steps whose tables mean too little in doubles."""

from dataclasses import replace
from fractions import Fraction

import pytest
import sympy

from ccm_core import InputError
from ccm_core.internal import Feature
from ccm_node_controller import Controller
from ccm_node_controller._controller import controller_for
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.supervisor import Supervisor
from support.metrics import X, Y, share_with


def with_metric(share, **changes):
    return replace(share, law=replace(share.law, metric=replace(share.law.metric, **changes)))


def nearly_singular(power):
    return share_with(sympy.Matrix([[1, 1], [1, 1 + sympy.Rational(1, 10**power)]]) / 3, (X, Y))


@pytest.mark.parametrize(("power", "is_sound"), [(6, True), (14, False)])
def test_a_condition_that_defeats_doubles_is_unproved(power, is_sound):
    controller = controller_for(nearly_singular(power))
    controller.step({"robot": [1, 0]}, {"robot": [0, 0]})
    assert controller.report.precise == controller.report.proved == is_sound


def test_a_robot_refuses_such_a_share_and_keeps_its_own():
    supervisor = Supervisor("robot", ControllerSettings())
    supervisor.adopt(sound := nearly_singular(6))
    with pytest.raises(InputError, match="cannot be run: rounding to doubles may change W by"):
        supervisor.adopt(nearly_singular(14))
    assert supervisor.share is sound


def test_far_out_in_an_unbounded_region_the_tables_fail(saved):
    controller = Controller.from_file(saved("unbounded"), "robot1")
    for x, is_sound in ((100, True), (3e6, False), (100, True)):
        controller.step({"robot1": [x, 0, 0]}, {"robot1": [x, 0, 0]})
        assert controller.report.precise == controller.report.proved == is_sound


def test_a_state_that_no_table_reads_may_be_as_large_as_it_likes(saved):
    controller = Controller.from_file(saved("diff_drive"), "robot1")
    for x, yaw, is_sound in ((1e13, 1e4, True), (0, 1e13, False)):
        controller.step({"robot1": [x, 0.1, yaw, 0.4, 0]}, {"robot1": [x, 0, yaw, 0.4, 0]})
        assert controller.report.proved == is_sound


def test_a_step_in_a_narrow_zone_that_the_search_misses_is_unproved():
    """The search is drawn to the broad dip at x = -1, which does no harm."""
    narrow = sympy.Rational(1, 10**13) + (X - sympy.Rational(3, 10)) ** 2
    w = sympy.diag(narrow, 1, sympy.Rational(1, 10**8) + (X + 1) ** 2)
    controller = controller_for(with_metric(share_with(w), region=((-1.0, 1.0),) * 3))
    for x, is_sound in ((0.9, True), (0.3, False)):
        controller.step({"robot": [x, 0.1, 0]}, {"robot": [x, 0, 0]})
        assert controller.report.precise == controller.report.proved == is_sound


def test_derivatives_that_overflow_are_named():
    share = share_with(sympy.Matrix([[1 + X**2]]), (X,))
    feature = Feature(0, "identity", Fraction(0), Fraction(1, 10**200))
    with pytest.raises(InputError, match="W's derivatives in x are too large"):
        controller_for(with_metric(share, features=(feature,), region=((-1e-200, 1e-200),)))
