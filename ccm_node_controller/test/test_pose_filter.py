import numpy as np
import pytest

from ccm_core.internal import POSE_FIELDS
from ccm_node_controller._estimation.pose_filter import PoseFilter

TIMES = np.arange(500) * 0.03


def filtered(places):
    """Along x, where the twist says 0.3 m/s."""
    smoother, still = PoseFilter(), dict.fromkeys(POSE_FIELDS, 0.0)
    return np.array(
        [smoother.update(still | {"x": x}, {"linear_x": 0.3}, 0.03)["x"] for x in places]
    )


def test_a_pose_with_no_noise_passes_although_the_twist_is_wrong():
    assert filtered(0.2 * TIMES)[200:] == pytest.approx(0.2 * TIMES[200:], abs=1e-5)


def test_a_frozen_pose_is_not_taken_for_a_noisy_one():
    assert filtered(np.full(20, 2.0)).tolist() == [2.0] * 20


def test_noise_is_halved_and_a_push_is_seen_at_once():
    true = 0.3 * TIMES + 0.2 * (TIMES > 14)
    errors = filtered(true + np.random.default_rng(0).normal(0, 0.003, len(TIMES))) - true
    assert errors[100:450].std() < 0.0015
    assert np.abs(errors).max() < 0.03
