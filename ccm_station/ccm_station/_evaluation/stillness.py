"""Whether a robot came to rest each time that it was stopped."""

import math

import numpy as np

from ccm_core.internal import Array, Mode
from ccm_model.internal import position_states
from ccm_station._evaluation.allowances import sudden_steps
from ccm_station._record import Track

_SHORTEST_STOP = 1.5  # s; a shorter one cannot show whether a robot comes to rest
_SHORTEST_TIME_CONSTANTS = 0.5  # nor can one of fewer time constants
_STILL = 0.02  # in a state's own unit: a smaller motion is rest
_SLOWED_FRACTION = 0.2  # of its earlier motion, to which a robot need slow at most
_NOISE_FACTOR = 2.0  # a motion must exceed so many times the largest step from row to row


def motion_in_a_stop(times: Array, track: Track, rate: float) -> str | None:
    """How the robot went on moving in a stop, if it did.

    Its motion in the last third of a stop is compared with that in the other two. After a push,
    only the time since then counts. One that stood in the middle third was moved by someone.
    A state that is no position may tremble about its mean, as a hovering robot's tilt does.
    """
    assert track.allowance
    scales, is_stopped = track.allowance.scales, track.modes == Mode.STOPPED
    states, turning = track.states.copy(), list(track.allowance.turning)
    states[:, turning] = np.unwrap(states[:, turning], axis=0)
    axes = {*track.positions} - {None} or position_states(track.state_names)
    is_position = [index in axes for index in range(len(scales))]
    shortest = max(_SHORTEST_STOP, _SHORTEST_TIME_CONSTANTS / rate if rate else 0.0)
    for first, end in np.flatnonzero(np.diff(np.r_[0, is_stopped, 0])).reshape(-1, 2):
        steps = np.abs(np.diff(states[first:end], axis=0))
        pushes = sudden_steps((steps / scales).max(axis=1)) if len(steps) else np.zeros(0, int)
        start = first + 1 + pushes[steps[pushes].max(axis=1) > _STILL].max(initial=-1)
        if end - start < 6 or (seconds := times[end - 1] - times[start]) < shortest:
            continue
        *earlier, last = np.array_split(states[start:end], 3)
        moved, noise = np.ptp(last, axis=0), np.abs(np.diff(last, axis=0)).max(axis=0)
        drift = 2 * np.abs(np.subtract(*(half.mean(axis=0) for half in np.array_split(last, 2))))
        moved = np.where(is_position, moved, np.minimum(moved, drift))
        before = max((np.ptp(part, axis=0) / scales).max() for part in earlier)
        fraction = max(_SLOWED_FRACTION, math.exp(-rate * seconds / 3))
        still = np.maximum(_STILL + _NOISE_FACTOR * noise, 2 * track.allowance.floor * scales)
        excess = moved / np.maximum(fraction * before * scales, still)
        if excess.max() > 1 and (np.ptp(earlier[1], axis=0) > still).any():
            state = int(excess.argmax())
            return (
                f"does not come to rest: stopped at t = {times[first]:g} s, it still moves by "
                f"{moved[state]:.3g} in {track.state_names[state]} in the {seconds / 3:.2g} s "
                f"up to t = {times[end - 1]:g} s"
            )
    return None
