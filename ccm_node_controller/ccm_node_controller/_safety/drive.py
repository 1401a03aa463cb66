"""Driving a robot that speaks odom and cmd_vel."""

import math
from collections.abc import Mapping, Sequence

from ccm_core.internal import TURNING_FIELDS, Drive

_LONGEST_STEP = 0.25


def state_from(
    drive: Drive, fields: Mapping[str, float], reference: Sequence[float]
) -> list[float]:
    """The state, with each wrapped angle moved to the turn nearest the reference."""
    state = [fields[name] for name in drive.odometry]
    for index, name in enumerate(drive.odometry if len(reference) == len(state) else ()):
        if name in TURNING_FIELDS and math.isfinite(error := state[index] - reference[index]):
            state[index] = reference[index] + math.remainder(error, math.tau)
    return state


class VelocityCommand:
    """Turns inputs into a twist. An acceleration is integrated from the last command, not from
    the measurement, so that wheel slip and a lagging velocity loop do not weaken it."""

    def __init__(self, drive: Drive) -> None:
        self.drive = drive
        self._fields: dict[str, float] = {}
        self._stamp, self._step = 0, 0.0

    def stop(self) -> dict[str, float]:
        self._fields = {}
        return self._fields

    def follow(
        self,
        stamp: int,
        state: Sequence[float],
        inputs: Sequence[float],
        period: float,
        lead: float,
    ) -> dict[str, float]:
        """The twist to reach by the next measurement. `period` serves until stamps give one."""
        elapsed, is_first = (stamp - self._stamp) * 1e-9, not self._fields
        if not is_first and elapsed == 0:
            return self._fields
        self._stamp = stamp
        self._step = (
            elapsed if not is_first and 0 < elapsed <= _LONGEST_STEP else self._step or period
        )
        for name, is_rate, value in zip(
            self.drive.twist, self.drive.integrated, inputs, strict=True
        ):
            if is_rate:
                measured = state[self.drive.odometry.index(name)]
                start = min(max(self._fields.get(name, measured), measured - lead), measured + lead)
                self._fields[name] = start + value * self._step
            else:
                self._fields[name] = value
        return self._fields
