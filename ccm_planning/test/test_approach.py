"""A planned approach is a solution within the limits, from any pose to any other."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st

from ccm_core.internal import ROW_SECONDS, Body, content_of, wheels_of
from ccm_planning._online.onboard.approach import ApproachPlanner
from ccm_planning._online.onboard.sampled_trajectory import SampledTrajectory
from support.bases import KINDS
from support.mishaps import RADIUS, convoy_design

poses = st.tuples(st.floats(-6, 6), st.floats(-6, 6), st.floats(-7, 7))


@pytest.fixture(
    scope="module",
    params=[pytest.param(k, marks=[pytest.mark.slow] * (k != "differential")) for k in KINDS],
)
def planner(request):
    law = content_of(convoy_design(request.param)).share("robot1").law
    wheels = wheels_of(law.drive, law.motion.channels)
    return wheels, ApproachPlanner(
        [g.metric.region for g in (law, law.reverse) if g], wheels, RADIUS
    )


def planned(planner, start, goal, bodies=()):
    wheels, approaches = planner
    ends = ([*pose, *[0.0] * (wheels.size - 3)] for pose in (start, goal))
    *_, found = approaches.search(*ends, bodies)
    return np.array(found.rows) if isinstance(found, SampledTrajectory) else found


@settings(max_examples=40)
@given(start=poses, goal=poses)
@example(start=(0.0, 5.0, 4.5), goal=(0.0, 0.0, 0.0))  # a short arc, then a long line
@example(start=(0.0, 1.0, 7.0), goal=(0.0, 0.01953125, 0.0))
def test_it_ends_at_the_goal_and_keeps_within_each_limit(planner, start, goal):
    wheels, rows = planner[0], planned(planner, start, goal)
    distance, angle = wheels.apart(rows[-1], goal)
    assert max(distance, angle) < 0.1
    assert wheels.apart(rows[0], start) == pytest.approx((0, 0), abs=1e-6)
    forward, _, turn = np.array([wheels.twist(row) for row in rows]).T
    for values, rates in zip(
        rows.T, (forward * np.cos(rows[:, 2]), forward * np.sin(rows[:, 2]), turn), strict=False
    ):
        assert np.abs(np.diff(values) / ROW_SECONDS - (rates[1:] + rates[:-1]) / 2).max() < 0.02
    for commands, field in zip(rows.T[wheels.size :], wheels.drive.twist, strict=True):
        channel = wheels.channels[field]
        assert channel.low <= commands.min() <= commands.max() <= channel.high
        assert np.abs(np.diff(commands)).max() <= channel.acceleration * ROW_SECONDS


def test_it_goes_round_a_robot_in_the_way_and_names_one_that_stands_on_the_goal(planner):
    rows = planned(planner, (0, 0, 0), (4, 0, 0), [Body("other", 2, 0, 0, 0, RADIUS)])
    assert np.hypot(rows[:, 0] - 2, rows[:, 1]).min() > 2 * RADIUS
    assert math.dist(rows[-1, :2], (4, 0)) < 0.1
    assert planned(planner, (0, 0, 0), (4, 0, 0), [Body("other", 4, 0, 0, 0, RADIUS)]) == "other"
