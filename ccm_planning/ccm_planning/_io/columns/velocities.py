"""Reading speeds, and velocities in the body's frame or the world's."""

import numpy as np

from ccm_core.internal import Array
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import AXES, Title

_MIN_AGREEMENT = 0.8  # correlation of a velocity with a direction, for it to point that way


def _is_in_the_world(reading: Reading, velocity: Array) -> bool:
    """Whether `vx` and `vy` match the direction of travel in the world's frame, not the body's."""
    steps, yaw = reading.steps(), reading.field("yaw")
    if steps is None:
        return "world_vx" in reading.roles.states

    def agreement(own: Array) -> float:
        products = (own[1:] + own[:-1]) * np.conj(steps)
        return float(products.real.sum() / max(np.abs(products).sum(), 1e-300))

    world = agreement(velocity)
    if yaw is None:
        body = np.abs(velocity.real).sum() / max(np.abs(velocity).sum(), 1e-300)
        return bool(world > _MIN_AGREEMENT or body < _MIN_AGREEMENT)
    body = agreement(velocity * np.exp(1j * yaw))
    return world > body or body < _MIN_AGREEMENT


def _planar(reading: Reading) -> tuple[Array, bool, list[Title]] | None:
    """The velocity as complex numbers, whether it is in the world's frame, and its columns."""
    by_quantity = reading.by_quantity
    kinds = [("linear_x", "linear_y"), ("speed",), ("vx", "vy"), ("world_vx", "world_vy")]
    kinds.sort(key=lambda names: not reading.is_mapped(names[0]))
    for names in (names for names in kinds if names[0] in by_quantity):
        if "linear_y" in reading.roles.states and names == ("speed",) and "vy" in by_quantity:
            continue
        pair = [by_quantity[name] for name in names if name in by_quantity]
        parts = [reading.converted(title, "m/s") for title in pair]
        velocity = np.asarray(sum(v * axis for v, axis in zip(parts, (1 + 0j, 1j), strict=False)))
        is_world = names[0] == "world_vx"
        if names[0] == "vx" and len(pair) > 1 and velocity.any():
            is_world = _is_in_the_world(reading, velocity)
            frame = "world" if is_world else "robot"
            reading.notes.append(
                f"took {' and '.join(map(reading.name, pair))} as in the {frame}'s frame"
            )
        return velocity, is_world, pair
    return None


def _along(reading: Reading, velocity: Array) -> Array:
    """The size of a velocity in the world, negative where the heading points against it."""
    yaw, sizes = reading.field("yaw"), np.abs(velocity)
    if yaw is None or reading.roles.base_kind == "omnidirectional":
        return sizes
    forward = (velocity * np.exp(-1j * yaw)).real
    is_along_heading = np.abs(forward).sum() > _MIN_AGREEMENT * sizes.sum()
    return np.copysign(sizes, forward) if is_along_heading else sizes


def read_velocities(reading: Reading, is_timed: bool) -> Array | None:
    """Fill in the velocity states, and return the speed along the path if no state takes it.

    Only a wheeled robot's fit has a use for velocities beside positions and times.
    """
    states, yaw = reading.roles.states, reading.field("yaw")
    has_position = bool(reading.positions())
    if is_timed and has_position and not (reading.roles.base_kind or reading.is_mapped("speed")):
        return None
    for axis in AXES if is_timed else ():
        for name, unit in ((f"angular_{axis}", "rad/s"), (f"linear_{axis}", "m/s")):
            is_planar = name in ("linear_x", "linear_y")
            is_wanted = name in reading.by_quantity and reading.lacks(name) and not is_planar
            if is_wanted and (values := reading.converted(reading.by_quantity[name], unit)).any():
                reading.put(states[name], values, reading.by_quantity[name])
    if reading.field("linear_x") is not None or not (found := _planar(reading)):
        return None
    velocity, is_world, pair = found
    if has_position and not velocity.any():
        reading.notes.append(f"{reading.name(pair[0])} is zero throughout, so it is left out")
        return None
    speeds = _along(reading, velocity) if is_world else velocity.real
    wanted = "world_v" if "world_vx" in states else "linear_"
    is_vector = len(pair) > 1 and f"{wanted}y" in states
    if is_vector and is_timed and (yaw is not None or is_world == (wanted == "world_v")):
        if yaw is not None:
            velocity = velocity * np.exp(1j * yaw * (int(wanted == "world_v") - int(is_world)))
        for axis, values, title in zip("xy", (velocity.real, velocity.imag), pair, strict=True):
            if reading.lacks(wanted + axis):
                reading.put(states[wanted + axis], values, title)
        return None
    if "linear_x" in states and not is_vector:
        reading.put(states["linear_x"], speeds, pair[0])
        return None
    if is_vector:
        speeds = np.abs(velocity)
    if upward := reading.by_quantity.get("vz") or reading.by_quantity.get("world_vz"):
        speeds = np.hypot(speeds, reading.converted(upward, "m/s")) if "z" in states else speeds
    reading.notes.append(f"took the speed along the path from {reading.name(pair[0])}")
    return speeds
