"""Time scaling and joining of trajectories, each a robot's rows `ROW_SECONDS` apart."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, WheelKinematics
from ccm_planning._online.plan_table import between, piece
from ccm_planning._online.requests import Points

Trajectories = dict[str, Array]  # each robot's rows, by its name
_Fleet = Mapping[str, WheelKinematics]
_LIMIT_FRACTION = 0.7  # of each limit, which braking or starting may always use
_SLACK = 1.05  # it may also use this many times what the original trajectory does
_MAX_FRACTION = 0.97  # of each limit, up to which that slack applies
_DIP_FRACTION = 0.15  # of the top speed, by which a command may dip below zero
_EASING_ROWS = (8, 12, 16, 24, 32, 48, 64, 96, 160)  # the lengths of ramp that are tried
_AT_REST = 2e-3  # the largest speed or command of a row at rest
_USUAL_SPEED = 0.6  # m/s, in place of a speed limit that is not given
_CONTEXT = 2  # rows before a ramp that its interpolation needs


def top_speed(wheels: WheelKinematics) -> float:
    high = wheels.channels["linear_x"].high
    return high if 0 < high < math.inf else _USUAL_SPEED


def places(wheels: WheelKinematics, rows: Array) -> Points:
    """The position of each row, as x + iy."""
    return np.asarray(rows[..., wheels.x] + 1j * rows[..., wheels.y])


def twists(wheels: WheelKinematics, rows: Array) -> tuple[Points, Array]:
    """The velocity in the robot's own frame, and the turn rate."""
    columns: Any = rows.T
    forward, left, turn = wheels.twist(columns)
    return np.asarray(forward + 1j * left), np.asarray(turn)


def velocities(wheels: WheelKinematics, rows: Array) -> Points:
    return np.asarray(twists(wheels, rows)[0] * np.exp(1j * rows[..., wheels.yaw]))


def _slowed(
    wheels: WheelKinematics, rows: Array, pace: Array | float, change: Array | float
) -> Array:
    columns: Any = rows.T
    state, inputs = wheels.slowed(columns, pace, change)  # type: ignore[arg-type]
    return np.column_stack([*state, *inputs])


def at_rest(wheels: WheelKinematics, row: Array) -> Array:
    """A trajectory of one row, at rest at this row's pose."""
    return _slowed(wheels, row[None], 0.0, 0.0)


def is_at_rest(wheels: WheelKinematics, row: Array) -> bool:
    return bool(np.abs(row - at_rest(wheels, row)).max() < _AT_REST)


def limit_fraction(wheels: WheelKinematics, rows: Array) -> float:
    """The largest fraction of a limit on speed or acceleration that the commands use."""
    drive, commands = wheels.drive, {}
    for k, (field, is_rate) in enumerate(zip(drive.twist, drive.integrated, strict=True)):
        commands[field] = rows[:, drive.odometry.index(field) if is_rate else wheels.size + k]
    if "curvature" in commands:
        commands["angular_z"] = commands["linear_x"] * commands["curvature"]
    fractions = [0.0]
    for field, values in commands.items():
        channel = wheels.channels[field]
        # A command leads its speed, so it dips below zero as a base that cannot reverse halts.
        low = min(channel.low, -_DIP_FRACTION * channel.top)
        fractions += [values.max() / max(channel.high, 0.01), values.min() / low]
        steepest = np.abs(np.diff(values)).max(initial=0) / ROW_SECONDS
        fractions.append(steepest / channel.acceleration)
    return float(np.max(fractions))


def allowed_fraction(wheels: WheelKinematics, *trajectories: Array) -> float:
    """The fraction of the limits that a transition between these trajectories may use."""
    fraction = max(limit_fraction(wheels, rows) for rows in trajectories)
    return max(_LIMIT_FRACTION, fraction, min(_SLACK * fraction, _MAX_FRACTION))


def _eased(wheels: WheelKinematics, rows: Array, start: int, count: int, is_rising: bool) -> Array:
    """`count` + 1 rows that ramp the pace between 0 and 1, over half as many original rows."""
    angle, sign = np.linspace(0, math.pi, count + 1), -1 if is_rising else 1
    covered = count / (2 * math.pi) * (angle + sign * np.sin(angle))
    change = -sign * math.pi / 2 * np.sin(angle) / (count * ROW_SECONDS)
    near = piece(rows, max(start - _CONTEXT, 0), start + count)
    found = between(near, min(start, _CONTEXT) + covered)
    return _slowed(wheels, found, (1 + sign * np.cos(angle)) / 2, change)


def _easing(
    wheels: _Fleet, trajectories: Trajectories, start: int | None, is_rising: bool
) -> Trajectories:
    """The shortest ramp within every robot's limits. With no `start`, it covers the last rows."""
    length = max(map(len, trajectories.values()))
    counts = [n for n in _EASING_ROWS if start is not None or n // 2 < length] or [2 * length - 2]
    for count in counts:
        first = length - 1 - count // 2 if start is None else start
        found = {n: _eased(wheels[n], r, first, count, is_rising) for n, r in trajectories.items()}
        if all(
            limit_fraction(wheels[n], found[n])
            <= allowed_fraction(wheels[n], piece(rows, first, first + count // 2 + 1))
            for n, rows in trajectories.items()
        ):
            break
    return found


def braked(wheels: _Fleet, trajectories: Trajectories, start: int) -> Trajectories:
    """From row `start` on, the robots slow down together along their paths, and halt."""
    cut = {name: piece(rows, 0, start + 1) for name, rows in trajectories.items()}
    if all(is_at_rest(wheels[name], rows[-1]) for name, rows in cut.items()):
        return cut
    tails = _easing(wheels, trajectories, start, is_rising=False)
    return {name: np.vstack([cut[name][:-1], tail]) for name, tail in tails.items()}


def from_rest(wheels: _Fleet, trajectories: Trajectories) -> Trajectories:
    """Make trajectories start from rest, by ramping up the pace."""
    if all(is_at_rest(wheels[name], rows[0]) for name, rows in trajectories.items()):
        return trajectories
    heads = _easing(wheels, trajectories, 0, is_rising=True)
    return {n: np.vstack([h, trajectories[n][len(h) // 2 + 1 :]]) for n, h in heads.items()}


def to_rest(wheels: _Fleet, trajectories: Trajectories) -> Trajectories:
    """Make trajectories of equal length brake in time to stop at their last poses."""
    is_short = min(map(len, trajectories.values())) < 2
    if is_short or all(is_at_rest(wheels[name], rows[-1]) for name, rows in trajectories.items()):
        return {n: np.vstack([r, at_rest(wheels[n], r[-1])]) for n, r in trajectories.items()}
    tails = _easing(wheels, trajectories, None, is_rising=False)
    return {n: np.vstack([trajectories[n][: -(len(t) // 2) - 1], t]) for n, t in tails.items()}


def stretched(wheels: WheelKinematics, rows: Array, count: int) -> Array:
    """A trajectory from rest to rest, time-scaled uniformly to fill `count` rows."""
    if len(rows) < 2 or len(rows) == count:
        return piece(rows, 0, count)
    pace = (len(rows) - 1) / (count - 1)
    return _slowed(wheels, between(rows, np.linspace(0, len(rows) - 1, count)), pace, 0.0)


def joined(wheels: WheelKinematics, parts: Sequence[Array]) -> Array:
    """Concatenate trajectories, shifting each yaw by whole turns to continue the one before."""
    whole = [parts[0]]
    for rows in parts[1:]:
        whole.append(unwound(wheels, rows, whole[-1][-1]))
    return np.vstack(whole)


def unwound(wheels: WheelKinematics, rows: Array, beside: Array) -> Array:
    """The rows, with their yaw shifted by whole turns to start nearest to that of `beside`."""
    rows = rows.copy()
    rows[:, wheels.yaw] -= math.tau * round((rows[0, wheels.yaw] - beside[wheels.yaw]) / math.tau)
    return rows
