import math

import pytest

from ccm_core.internal import Drive
from ccm_node_controller._safety.drive import VelocityCommand, state_from

DRIVE = Drive(("yaw", "linear_x"), ("linear_x", "angular_z"), (True, False))


@pytest.mark.parametrize(
    ("yaw", "reference", "expected"),
    [
        (-3.1, 3.1, 2 * math.pi - 3.1),
        (0.1, 20 * math.pi, 20 * math.pi + 0.1),
        (3.0, -3.2, 3.0 - 2 * math.pi),
    ],
)
def test_the_heading_is_unwrapped_to_the_turn_of_the_reference(yaw, reference, expected):
    assert state_from(DRIVE, {"yaw": yaw, "linear_x": 9.0}, [reference, 0]) == pytest.approx(
        [expected, 9.0]
    )


def test_an_acceleration_is_integrated_but_never_runs_far_ahead_of_a_stuck_robot():
    command = VelocityCommand(DRIVE)
    twists = [
        dict(command.follow(k * 10**8, [0, 0.2], [1.0, 0.3], 0.1, lead=0.5)) for k in range(1, 30)
    ]
    assert [twist["linear_x"] for twist in twists[:3]] == pytest.approx([0.3, 0.4, 0.5])
    assert twists[-1] == pytest.approx({"linear_x": 0.8, "angular_z": 0.3})
    assert command.stop() == {}
    assert command.follow(10**10, [0, 0.0], [1.0, 0], 0.1, 0.5)["linear_x"] == pytest.approx(0.1)
