import pytest

from ccm_node_controller._estimation.origin import FLEET_FRAME, found_origin

START = (1.0, -3.0, 0.5)


@pytest.mark.parametrize(
    ("pose", "frame", "expected"),
    [
        ((0.0, 0.0, 0.0), "odom", START),
        ((0.02, -0.01, 0.1), "robot1/odom", START),
        ((1.1, -3.2, 0.4), "odom", FLEET_FRAME),
        ((0.0, 0.0, 0.0), "map", FLEET_FRAME),
    ],
)
def test_odometry_counts_from_the_start_unless_it_is_plainly_the_fleets(pose, frame, expected):
    fields = dict(zip(("x", "y", "yaw"), pose, strict=True))
    assert found_origin(fields, frame, START, []) == expected
