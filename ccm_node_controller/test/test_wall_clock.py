import random

import pytest

from ccm_node_controller._wall_clock import WallClock


class Machine:
    """Each reading of a clock takes 40 ns, or at times a slice of another process."""

    def __init__(self):
        self.now, self.offset, self.chance = 0, 1_800_000_000 * 10**9, random.Random(0)
        self.pauses = [40]

    def steady(self):
        self.now += self.chance.choice(self.pauses)
        return self.now

    def wall(self):
        return self.steady() + self.offset


@pytest.mark.parametrize("step", [0, 3 * 10**9, -(10**7)])
def test_stamps_follow_the_wall_clock_and_no_pause_between_readings_moves_them(step):
    machine = Machine()
    clock = WallClock(machine.wall, machine.steady)
    machine.offset += step
    clock.nanoseconds_at(0)
    machine.pauses += [4_000_000]
    for _ in range(100):
        now = machine.steady()
        assert abs(clock.nanoseconds_at(now / 1e9) - now - machine.offset) <= 40
