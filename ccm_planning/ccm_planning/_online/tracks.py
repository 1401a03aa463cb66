"""Slowing and joining a robot's motions. A track is its rows, `ROW_SECONDS` apart."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, Wheels
from ccm_planning._online.requests import Points
from ccm_planning._online.table import between, piece

_LIMIT_SHARE, _SLACK, _MOST_SHARE, _DIP_SHARE = 0.7, 1.05, 0.97, 0.15
_EASING_ROWS = (8, 12, 16, 24, 32, 48, 64, 96, 160)
_AT_REST, _USUAL_SPEED, _CONTEXT = 2e-3, 0.6, 2


def top_speed(wheels: Wheels) -> float:
    high = wheels.channels["linear_x"].high
    return high if 0 < high < math.inf else _USUAL_SPEED


def places(wheels: Wheels, rows: Array) -> Points:
    return np.asarray(rows[..., wheels.x] + 1j * rows[..., wheels.y])


def twists(wheels: Wheels, rows: Array) -> tuple[Points, Array]:
    """The velocity in the robot's own frame, and the turn rate."""
    columns: Any = rows.T
    forward, left, turn = wheels.twist(columns)
    return np.asarray(forward + 1j * left), np.asarray(turn)


def velocities(wheels: Wheels, rows: Array) -> Points:
    return np.asarray(twists(wheels, rows)[0] * np.exp(1j * rows[..., wheels.yaw]))


def _slowed(wheels: Wheels, rows: Array, pace: Array | float, change: Array | float) -> Array:
    columns: Any = rows.T
    state, inputs = wheels.slowed(columns, pace, change)  # type: ignore[arg-type]
    return np.column_stack([*state, *inputs])


def at_rest(wheels: Wheels, row: Array) -> Array:
    """A track of one row."""
    return _slowed(wheels, row[None], 0.0, 0.0)


def is_at_rest(wheels: Wheels, row: Array) -> bool:
    return bool(np.abs(row - at_rest(wheels, row)).max() < _AT_REST)


def limit_share(wheels: Wheels, rows: Array) -> float:
    """How near the commands come to a limit of speed or acceleration; 1 is at it."""
    drive, commands = wheels.drive, {}
    for k, (field, is_rate) in enumerate(zip(drive.twist, drive.integrated, strict=True)):
        commands[field] = rows[:, drive.odometry.index(field) if is_rate else wheels.size + k]
    if "curvature" in commands:
        commands["angular_z"] = commands["linear_x"] * commands["curvature"]
    shares = [0.0]
    for field, values in commands.items():
        channel = wheels.channels[field]
        # A command leads its speed, so it dips below zero as a base that cannot reverse halts.
        low = min(channel.low, -_DIP_SHARE * channel.top)
        shares += [values.max() / max(channel.high, 0.01), values.min() / low]
        shares.append(np.abs(np.diff(values)).max(initial=0) / ROW_SECONDS / channel.acceleration)
    return float(np.max(shares))


def allowed_share(wheels: Wheels, *tracks: Array) -> float:
    """A join leaves the feedback some room, or asks no more than what it joins."""
    share = max(limit_share(wheels, rows) for rows in tracks)
    return max(_LIMIT_SHARE, share, min(_SLACK * share, _MOST_SHARE))


def _eased(wheels: Wheels, rows: Array, start: int, count: int, is_rising: bool) -> Array:
    """`count` + 1 rows in which the pace goes between 0 and 1. They cover half as many."""
    angle, sign = np.linspace(0, math.pi, count + 1), -1 if is_rising else 1
    covered = count / (2 * math.pi) * (angle + sign * np.sin(angle))
    change = -sign * math.pi / 2 * np.sin(angle) / (count * ROW_SECONDS)
    near = piece(rows, max(start - _CONTEXT, 0), start + count)
    found = between(near, min(start, _CONTEXT) + covered)
    return _slowed(wheels, found, (1 + sign * np.cos(angle)) / 2, change)


def _easing(
    wheels: Mapping[str, Wheels], tracks: Mapping[str, Array], start: int | None, is_rising: bool
) -> dict[str, Array]:
    """The quickest within all their limits. With no `start`, it covers the tracks' last rows."""
    length = max(map(len, tracks.values()))
    counts = [n for n in _EASING_ROWS if start is not None or n // 2 < length] or [2 * length - 2]
    for count in counts:
        first = length - 1 - count // 2 if start is None else start
        found = {n: _eased(wheels[n], rows, first, count, is_rising) for n, rows in tracks.items()}
        if all(
            limit_share(wheels[n], found[n])
            <= allowed_share(wheels[n], piece(rows, first, first + count // 2 + 1))
            for n, rows in tracks.items()
        ):
            break
    return found


Tracks = dict[str, Array]


def braked(wheels: Mapping[str, Wheels], tracks: Tracks, start: int) -> Tracks:
    """From that row on they slow alike along their way, and halt."""
    cut = {name: piece(rows, 0, start + 1) for name, rows in tracks.items()}
    if all(is_at_rest(wheels[name], rows[-1]) for name, rows in cut.items()):
        return cut
    tails = _easing(wheels, tracks, start, is_rising=False)
    return {name: np.vstack([cut[name][:-1], tail]) for name, tail in tails.items()}


def from_rest(wheels: Mapping[str, Wheels], tracks: Tracks) -> Tracks:
    if all(is_at_rest(wheels[name], rows[0]) for name, rows in tracks.items()):
        return tracks
    heads = _easing(wheels, tracks, 0, is_rising=True)
    return {n: np.vstack([head, tracks[n][len(head) // 2 + 1 :]]) for n, head in heads.items()}


def to_rest(wheels: Mapping[str, Wheels], tracks: Tracks) -> Tracks:
    """Tracks of one length, which brake in time for their last pose."""
    is_short = min(map(len, tracks.values())) < 2
    if is_short or all(is_at_rest(wheels[name], rows[-1]) for name, rows in tracks.items()):
        return {n: np.vstack([r, at_rest(wheels[n], r[-1])]) for n, r in tracks.items()}
    tails = _easing(wheels, tracks, None, is_rising=False)
    return {n: np.vstack([tracks[n][: -(len(tail) // 2) - 1], tail]) for n, tail in tails.items()}


def stretched(wheels: Wheels, rows: Array, count: int) -> Array:
    """A track from rest to rest, slowed evenly to fill that many rows."""
    if len(rows) < 2 or len(rows) == count:
        return piece(rows, 0, count)
    pace = (len(rows) - 1) / (count - 1)
    return _slowed(wheels, between(rows, np.linspace(0, len(rows) - 1, count)), pace, 0.0)


def joined(wheels: Wheels, parts: Sequence[Array]) -> Array:
    """End to end, each with its yaw in the turn that the last ended in."""
    whole = [parts[0]]
    for rows in parts[1:]:
        whole.append(unwound(wheels, rows, whole[-1][-1]))
    return np.vstack(whole)


def unwound(wheels: Wheels, rows: Array, beside: Array) -> Array:
    rows = rows.copy()
    rows[:, wheels.yaw] -= math.tau * round((rows[0, wheels.yaw] - beside[wheels.yaw]) / math.tau)
    return rows
