import math

import pytest

from ccm_core.internal import Channel, Drive, Motion, PolynomialTable, with_body_twist
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._tracking.base_driver import BaseDriver, state_from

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
    channels = dict.fromkeys(DRIVE.twist, Channel(-math.inf, math.inf, math.inf, 0.0))
    settings = ControllerSettings(period=0.1)
    driver = BaseDriver(DRIVE, Motion(0.0, PolynomialTable(2, 3), channels), settings)

    def follow(time, speed):
        driver.estimator.update(time, with_body_twist({"linear_x": speed}))
        driver.take_over()
        return driver.follow(time, [1.0, 0.3], settings)[0]

    twists = [follow(k / 10, 0.2) for k in range(1, 30)]
    assert [twist["linear_x"] for twist in twists[:3]] == pytest.approx([0.3, 0.4, 0.5])
    assert twists[-1] == pytest.approx({"linear_x": 0.8, "angular_z": 0.3})
    assert set(driver.stop(3.0).values()) == {0}
    assert follow(10.0, 0.0)["linear_x"] == pytest.approx(0.1)
