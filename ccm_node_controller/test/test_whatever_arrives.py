"""The limits of a base's commands hold through the whole supervisor, for any messages."""

import math

import pytest
from hypothesis import example, given, strategies as st

from ccm_core import Design
from ccm_core.internal import POSE_FIELDS, TWIST_FIELDS, content_of
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.supervisor import Supervisor
from support.bases import trio_design

pytestmark = pytest.mark.lengthy

FIELDS = (*POSE_FIELDS, *TWIST_FIELDS)
CALM = (0.02, {}, {})
numbers = (
    st.floats() | st.floats(-5, 5) | st.sampled_from([157.0, 1e154, -1e308, math.nan, math.inf])
)
ticks = st.tuples(
    st.sampled_from([0.02, 0.02, 0.02, 0.05, 1e-7, 0.2, 3.0]),
    st.dictionaries(st.sampled_from(FIELDS), numbers, max_size=2),
    st.dictionaries(st.integers(0, 6), numbers, max_size=1),
)


@pytest.fixture(scope="module", params=["data sheet", "format 1"])
def robot(request, saved):
    """A share, and the top speed and acceleration of each of its commands."""
    if request.param == "data sheet":
        return content_of(trio_design("differential")).share("robot1"), (0.6, 1.0, 1.5, 3.0)
    return content_of(Design.load(saved("diff_drive"))).share("robot1"), (0.6, 1.2, 0.6, 3.0)


def calm_but(*odd_ticks):
    return [CALM] * 8 + [(seconds, odometry, {}) for seconds, odometry in odd_ticks] + [CALM]


@example(history=[(0.02, {"angular_z": 2.0}, {}), *calm_but((0.2, {"x": 1.0}))])
@example(history=calm_but((3.0, {"x": 0.95})))
@example(history=calm_but((3.0, {"yaw": 0.45})))
@example(history=calm_but((0.2, {"x": 0.1})))
@example(history=calm_but((3.0, {"x": 4.5}), (0.02, {"yaw": -3.4})))
@given(history=st.lists(ticks, min_size=10, max_size=25))
def test_no_odometry_or_reference_takes_a_command_past_a_limit(robot, history):
    (share, limits), supervisor = robot, Supervisor("robot1", ControllerSettings())
    supervisor.adopt(share)
    now, last = 100.0, None
    for step, (seconds, odometry, spoiled) in enumerate([CALM, *history, *[CALM] * 40]):
        if step == len(history) + 10:  # a wild pose or reference may have caused a hold
            supervisor.resume(now)
        now += seconds
        stamp = round(now * 1e9)
        reference = [spoiled.get(k, value) for k, value in enumerate((0.2, 0.1, 0, 0.3, 0, 0, 0))]
        supervisor.hear_reference(stamp, reference[:5], reference[5:], now)
        supervisor.hear_odometry(stamp, dict.fromkeys(FIELDS, 0.0) | odometry, "odom", now)
        decision = supervisor.decide(now)
        sent = list(decision.command.values())
        for k, value in enumerate(sent):
            assert abs(value) <= limits[2 * k]
            if (decision.is_feedback or any(sent)) and last:
                assert abs(value - last[k]) <= limits[2 * k + 1] * seconds + 1e-9
            assert decision.is_feedback or value == 0 or 0 < value / last[k] < 1
        last = sent
        supervisor.status(now)
    reason = supervisor.status(now).reason  # this base never moves, so that may stop it too
    assert decision.is_feedback or "does not obey: it does not move as told" in reason, reason
    assert supervisor.state[:3] == pytest.approx([0] * 3, abs=0.1)
