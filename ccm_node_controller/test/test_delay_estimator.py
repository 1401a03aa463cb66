"""The delay that a robot measures, in closed loop on a base that is unlike its design's."""

import math
from collections import defaultdict, deque

import numpy as np
import pytest

from ccm_core import Design
from ccm_core.internal import content_of
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.supervisor import Supervisor

PERIOD, RADIUS, TURN_RATE = 0.02, 4.5, 0.1


def drive(design, lag=0.0, delay=0.0, stuck=0.0, frozen=0.0, clock_loss=0.0):
    """The last status, the largest estimate of the delay, and the commands' ripple in the end.

    At first the base ignores its commands for `stuck` seconds, or its world stands still for
    `frozen`. Its clock then falls behind by `clock_loss`.
    """
    robot = Supervisor("robot3", ControllerSettings())
    robot.adopt(content_of(Design.load(design)).share("robot3"))
    place, yaw, twist, seconds = -4.7j, -0.1, np.array([RADIUS * TURN_RATE, 0.0]), 0.0
    on_the_way, commands, delays = deque([twist] * round(delay / PERIOD)), [], []
    for tick in range(1000):
        time = tick * PERIOD
        now, angle = 10 + time, TURN_RATE * seconds
        stamp = round((1 + time - min(max(time - stuck, 0) / 2, clock_loss)) * 1e9)
        wanted = RADIUS * math.sin(angle), -RADIUS * math.cos(angle), angle
        robot.hear_reference(stamp, (*wanted, RADIUS * TURN_RATE, TURN_RATE), (0, 0), now)
        fields = {"x": place.real, "y": place.imag, "yaw": yaw}
        fields |= {"linear_x": twist[0], "angular_z": twist[1]}
        robot.hear_odometry(stamp, defaultdict(float, fields), "world", now)
        commands.append(np.array([*robot.decide(now).command.values()]))
        on_the_way.append(commands[-1])
        command = on_the_way.popleft()
        delays += [robot.status(now).delay] if tick % 10 == 0 else []
        if time < frozen:
            continue
        if time >= stuck:
            twist = command + (twist - command) * (math.exp(-PERIOD / lag) if lag else 0.0)
        place += PERIOD * twist[0] * np.exp(1j * (yaw + twist[1] * PERIOD / 2))
        yaw, seconds = yaw + PERIOD * twist[1], seconds + PERIOD
    return robot.status(now), max(delays), np.ptp(commands[-200:], axis=0).max()


@pytest.mark.parametrize(
    ("lag", "stuck", "clock_loss"), [(0, 0.5, 0.16), (0, 1, 0.06), (0.05, 1, 0.16)]
)
def test_a_base_that_seems_to_answer_early_is_not_set_wobbling(saved, lag, stuck, clock_loss):
    status, _, ripple = drive(saved("diff_drive"), lag, stuck=stuck, clock_loss=clock_loss)
    assert ripple < 0.002
    assert (status.proved, status.delay) == (True, 0)


def test_a_late_base_is_not_taken_for_an_early_one(saved):
    status, _, ripple = drive(saved("diff_drive"), lag=0.2, delay=0.7, clock_loss=0.1)
    assert ripple < 0.005
    assert (status.proved, status.delay) == (False, pytest.approx(0.6, abs=0.05))


def test_a_reading_that_is_repeated_is_not_taken_for_a_delay(saved):
    assert drive(saved("diff_drive"), frozen=0.5)[1] <= 0.1
