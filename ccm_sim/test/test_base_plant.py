import math

import numpy as np
import pytest

from ccm_core import InputError
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World
from support.bases import network_with, trio


def driven(twist, seconds, kind="differential", **settings):
    """robot1's true states at every tick, and its odometry, each with the time first."""
    world, states, reports = World(network_with(trio(kind)), SimulatorSettings(**settings)), [], []
    world.restart()
    world.plant.set_twist("robot1", {"linear_x": 0.0, "linear_y": 0.0, "angular_z": 0.0} | twist)
    while (time := world.stamp / 1e9) < seconds:
        states.append([time, *world.plant.states[:5]])
        if report := world.odometry.get("robot1"):
            reports.append([time, *(report[f] for f in ("x", "y", "yaw", "linear_x", "angular_z"))])
        world.step()
    return np.array(states).T, np.array(reports).T


def test_a_base_answers_after_its_own_delay_and_lag_not_the_models():
    (times, *_, speeds, _), _ = driven({"linear_x": 0.1}, 2, base_lag=(0.35,), base_delay=(0.17,))
    assert speeds == pytest.approx(0.1 * -np.expm1(-np.maximum(times - 0.17, 0) / 0.35), abs=1e-9)


def test_it_keeps_its_limits_and_never_times_out():
    (times, *_, speeds, turn_rates), _ = driven({"linear_x": 5.0, "angular_z": -9.0}, 6)
    assert (speeds[-1], turn_rates[-1]) == pytest.approx((0.6, -1.5))
    assert (np.diff(speeds) / np.diff(times)).max() == pytest.approx(1)


def test_a_car_turns_no_tighter_than_its_steering_and_not_on_the_spot():
    (times, _, _, headings, *_), _ = driven({"linear_x": 0.2, "angular_z": 1.5}, 5, "ackermann")
    assert np.gradient(headings, times)[-1] == pytest.approx(0.2 * math.tan(0.5) / 0.33)
    assert not driven({"angular_z": 1.0}, 2, "ackermann")[0][3].any()


def test_odometry_counts_from_zero_with_jitter_noise_and_a_wild_turn_rate_at_pi():
    _, (times, x, y, _, speeds, turn_rates) = driven({"angular_z": 0.2}, 20, base_period=(0.05,))
    gaps = np.diff(times)
    assert np.abs([x, y]).max() == 0
    assert (gaps.min(), gaps.mean(), gaps.max()) == pytest.approx((0.035, 0.05, 0.065), abs=0.005)
    assert speeds.std() == pytest.approx(0.01, rel=0.15)
    assert turn_rates[np.abs(turn_rates) > 1] == pytest.approx([-125], abs=2)
    assert not driven({"linear_x": 0.2}, 1, pose_only=True)[1][4:].any()


def test_seeds_span_the_ranges_of_ordinary_bases():
    network = network_with(trio(count=300))
    drawn = np.array(
        [
            (t.lag, t.delay, 1 / t.period)
            for t in World(network, SimulatorSettings()).timings.values()
        ]
    )
    assert drawn.min(axis=0) == pytest.approx((0.1, 0.05, 20), rel=0.05)
    assert drawn.max(axis=0) == pytest.approx((0.3, 0.1, 50), rel=0.05)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"base_lag": (0.1, 0.2)}, "one for each of the 3 robots"),
        ({"base_delay": (-1.0,)}, "seconds from 0"),
        ({"physics": "ideal", "pose_only": True}, "for realistic bases"),
    ],
)
def test_settings_that_cannot_apply_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        World(network_with(trio()), SimulatorSettings(**settings))
