import numpy as np
import pytest

from ccm_core.internal import (
    Channel,
)
from ccm_node_controller._quirks.pulses import PulseModulator


def test_pulses_have_the_commands_mean_and_sign_and_are_bounded_if_the_odometry_dies():
    def pulses(wanted, moved=None, is_stopping=False):
        modulator = PulseModulator(0.3, Channel(-0.3, 0.6, 1, 0.2), 0.1)
        return np.array(
            [modulator.modulate(wanted, k / 50, moved, is_stopping) for k in range(2000)]
        )

    assert {*pulses(0.1)} == {0, 0.315}
    assert {*pulses(-0.1)} == {0, -0.3}
    assert pulses(0.1).mean() == pytest.approx(0.1, rel=0.03)
    assert pulses(0.02, moved=0.0).mean() < 3.6 * 0.02
    assert {*pulses(0.4)} == {0.4}
    assert {*pulses(0.0, moved=-0.01), *pulses(0.002), *pulses(0.2, is_stopping=True)} == {0}
