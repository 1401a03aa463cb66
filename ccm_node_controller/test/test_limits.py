import math

import pytest
from hypothesis import given, strategies as st

from ccm_core.internal import BASE_KINDS, Channel, with_body_twist
from ccm_node_controller._tracking.limits import limited

CHANNELS = {
    "linear_x": Channel(-0.3, 0.6, 1.0, 0.2),
    "linear_y": Channel(-0.3, 0.3, 1.0, 0.2),
    "angular_z": Channel(-0.7, 0.7, 2.0, 0.2),
    "curvature": Channel(-2.0, 2.0, 9.0, 0.2),
}
wishes = st.lists(st.floats(-1e6, 1e6) | st.floats(-1, 1), min_size=3, max_size=3)


@pytest.mark.parametrize("fields", BASE_KINDS.values(), ids=list(BASE_KINDS))
@given(steps=st.lists(st.tuples(wishes, st.floats(0, 0.25)), min_size=10, max_size=30))
def test_no_wish_takes_a_command_past_a_limit(fields, steps):
    last = dict.fromkeys(fields, 0.0)
    for values, seconds in steps:
        command = limited(dict(zip(fields, values, strict=False)), last, seconds, CHANNELS)
        before, after, last = with_body_twist(last), with_body_twist(command), command
        for field in {*fields, "angular_z"}:
            channel = CHANNELS[field]
            assert channel.low - 1e-12 <= after[field] <= channel.high + 1e-12
            assert abs(after[field] - before[field]) <= channel.acceleration * seconds + 1e-9
        assert math.hypot(after["linear_x"], after["linear_y"]) <= 0.6 + 1e-12


def test_a_wish_within_the_limits_passes_as_it_is():
    wanted = {"linear_x": 0.31, "angular_z": -0.1}
    assert limited(wanted, {"linear_x": 0.3, "angular_z": -0.12}, 0.02, CHANNELS) == wanted
