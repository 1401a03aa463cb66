"""Adding the heading and steering of a wheeled base to a reference that gives x and y."""

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array
from ccm_model.internal import Agent, starting_fields
from ccm_planning._fit.tangents import heading_along, spline_slope, steering_along

_STANDING_FRACTION = 1e-3  # of the top speed, below which a formula counts as standing
_FILE_STANDING_FRACTION = 0.02  # the same for a file


def _heading(agent: Agent, times: Array, velocity: Array, is_moving: NDArray[np.bool_]) -> Array:
    """The heading for driving forwards, unless the path turns back on itself. Then the base starts
    as nearly as it faces, if it can reverse that fast."""
    (dx, dy), line = velocity, heading_along(times, velocity, is_moving)
    speeds = (dx * np.cos(line) + dy * np.sin(line))[is_moving]
    start, slowest = starting_fields(agent)["yaw"], agent.kind.channels["linear_x"].low

    def awkwardness(sign: int) -> tuple[bool, float, float]:
        own = sign * speeds
        return own.max() < 0, max(slowest - own.min(), 0), -sign * np.cos(line[0] - start)

    heading = line + np.pi * (min((1, -1), key=awkwardness) < 0)
    return np.asarray(heading - 2 * np.pi * round((heading[0] - start) / (2 * np.pi)))


def _can_slide(agent: Agent, velocity: Array) -> bool:
    """Whether the base moves sideways, and fast enough to keep its first heading all the way."""
    channels, start = agent.kind.channels, starting_fields(agent)["yaw"]
    body = (velocity[0] + 1j * velocity[1]) * np.exp(-1j * start)
    return "linear_y" in channels and all(
        channels[field].low <= speeds.min() and speeds.max() <= channels[field].high
        for field, speeds in (("linear_x", body.real), ("linear_y", body.imag))
    )


def with_heading(agent: Agent, times: Array, series: dict[str, Array]) -> dict[str, Array]:
    """The given states of a base, with its heading and curvature added if x and y are given."""
    agent_type, drive = agent.kind.type, agent.kind.type.drive
    if not (agent_type.is_base and drive):
        return series
    names = dict(zip(drive.odometry, agent_type.states, strict=True))
    if not {names["x"], names["y"]} <= series.keys():
        return series
    if {names["yaw"], names.get("curvature", names["yaw"])} <= series.keys():
        return series
    velocity = np.array([spline_slope(times, series[names[axis]]) for axis in "xy"])
    speeds = np.hypot(*velocity)
    fraction = _FILE_STANDING_FRACTION if agent.reference.file else _STANDING_FRACTION
    is_moving = speeds > max(fraction * speeds.max(), 1e-6)
    moves, added = is_moving.sum() > 1, {}
    if (heading := series.get(names["yaw"])) is None:
        standing = np.full(len(times), starting_fields(agent)["yaw"])
        turns = moves and not _can_slide(agent, velocity)
        heading = _heading(agent, times, velocity, is_moving) if turns else standing
        added[names["yaw"]] = heading
    if "curvature" not in names:
        return added | series
    is_given = names["yaw"] in series
    heading, curvature = steering_along(times, velocity, is_moving, heading, is_given)
    return {names["yaw"]: heading, names["curvature"]: curvature} | series
