"""Reading headings and attitudes from angles or quaternions."""

import numpy as np

from ccm_core.internal import Array
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import ANGLES, QUATERNION, Title

_MIN_UPRIGHT = np.cos(np.pi / 4)  # cosine of the largest tilt of z that gives a heading
_MIN_AGREEMENT = 0.9  # correlation of a heading with the direction of travel
_DEGREES_MARGIN = 0.2  # by which degrees must correlate better, if there is an offset


def _quaternions(reading: Reading) -> Array | None:
    """Unit quaternions, w first, with no jump in sign. In the plane, z and w are enough."""
    parts = {name: reading.by_quantity[name] for name in QUATERNION if name in reading.by_quantity}
    if not parts:
        return None
    if parts.keys() not in ({*QUATERNION}, {"qz", "qw"}):
        missing = next(name for name in QUATERNION if name not in parts)
        reading.fail(
            next(iter(parts.values())),
            f"its quaternion has no {missing}; name that, as in `columns: {{{missing}: NAME}}`",
        )
    values = np.zeros((4, len(reading.rows)))
    for name, title in parts.items():
        values[QUATERNION.index(name)] = reading.numbers(title) * title.scale
    norms = np.linalg.norm(values, axis=0)
    if not norms[:-1].any():
        reading.notes.append("its quaternions are zero, so they are left out")
        return None
    if (is_odd := np.abs(norms - 1) > 0.1).any():
        at = int(is_odd.argmax())
        reading.fail(
            parts["qw"],
            f"the quaternion has length {norms[at]:.3g}, not 1; mend it, or leave out its "
            "columns with `columns: {ignore: [...]}`",
            at,
        )
    flips = np.cumsum(np.einsum("ij,ij->j", values[:, 1:], values[:, :-1]) < 0)
    return np.asarray(values / norms * np.concatenate([[1], 1 - 2 * (flips % 2)]))


def _angles(quaternions: Array) -> dict[str, Array]:
    w, x, y, z = quaternions
    return {
        "roll": np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        "pitch": np.arcsin(np.clip(2 * (w * y - z * x), -1, 1)),
        "yaw": np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    }


def _quaternions_of(angles: dict[str, Array], count: int) -> Array:
    halves = np.unwrap([angles.get(name, np.zeros(count)) for name in ANGLES]) / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(halves), np.sin(halves)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    return np.array([w, x, cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy])


def check_radians(reading: Reading, title: Title, yaw: Array, times: Array | None) -> None:
    """Refuse a yaw column with no unit that is plainly in degrees."""
    if title.unit or title.scale != 1 or np.abs(yaw).max() < 2 * np.pi + 0.1:
        return
    steps, is_plain = reading.steps(), False
    if steps is not None and steps.any():
        # Angles are doubled, since a robot may reverse.
        lines = np.abs(steps) * np.exp(2j * np.angle(steps)) / np.abs(steps).sum()
        ends = [np.exp(-2j * yaw * factor) for factor in (1, np.pi / 180)]
        radians, degrees = ((lines * (own[1:] + own[:-1]) / 2).sum() for own in ends)
        if radians.real > _MIN_AGREEMENT and radians.real >= degrees.real:
            return
        is_plain = degrees.real > _MIN_AGREEMENT and degrees.real > radians.real + 1e-3
        is_plain |= abs(degrees) > max(_MIN_AGREEMENT, abs(radians) + _DEGREES_MARGIN)
    if reading.roles.base_kind or title.quantity:
        # A heading in radians that runs on past a turn starts within one, and changes little.
        turns = np.abs(np.diff(yaw))
        is_plain |= abs(yaw[0]) > 4 * np.pi or turns.max() > 2 * np.pi + 1
        if times is not None and reading.roles.base_kind:
            turns = np.abs(np.angle(np.exp(1j * turns)))
            is_plain |= turns.sum() > np.pi * max(times[-1], 2)
        is_plain |= np.abs(yaw).max() in (45, 90, 135, 180, 270, 360)
    if is_plain:
        reading.fail(
            title,
            f"it reaches {yaw[np.abs(yaw).argmax()]:.4g}, and seems to be in degrees. Say so in "
            f"its heading, or by `columns: {{yaw: {reading.spelled(title)} (deg)}}`; "
            "or else (rad)",
        )
    if reading.roles.base_kind:
        largest = np.abs(yaw).max()
        reading.notes.append(f"took {reading.name(title)} as radians; it reaches {largest:.4g}")


def _wanted(reading: Reading) -> list[str]:
    """The angles that the agent lacks and is free to follow: each input can follow one column."""
    lacking = [name for name in ("yaw", "pitch", "roll") if reading.lacks(name)]
    positions = sum(reading.field(axis) is not None for axis in reading.roles.axes)
    room = len(reading.type.inputs) - positions
    if reading.roles.base_kind:
        free = [name for name in lacking if name == "yaw"]
    else:
        free = lacking if room >= len(lacking) else lacking[: max(room, 0)]
        free = [name for name in free if name == "yaw" or len(free) == len(lacking)]
    return [name for name in lacking if name in free or reading.is_mapped(name)]


def _is_unset(reading: Reading, yaw: Array) -> bool:
    """Whether a planner left all headings but the goal's at zero, for a base that must turn."""
    steps = reading.steps()
    is_steered = reading.roles.base_kind not in (None, "omnidirectional")
    return is_steered and steps is not None and not yaw[:-1].any() and bool(steps.imag.any())


def read_attitude(reading: Reading, times: Array | None) -> None:
    """Fill in the attitude. A quaternion is preferred to angles, unless the model names those."""
    states, wanted = reading.roles.states, _wanted(reading)
    is_whole = all(map(reading.lacks, QUATERNION))
    if is_whole:
        wanted = list(ANGLES)
    stated = [name for name in wanted if name in reading.by_quantity]
    is_needed = any(not reading.is_mapped(name) for name in wanted)
    quaternions = _quaternions(reading) if is_needed else None
    angles, sources = dict[str, Array](), dict[str, Title]()
    if quaternions is not None:
        upright = np.median(1 - 2 * (quaternions[1] ** 2 + quaternions[2] ** 2))
        if wanted == ["yaw"] and upright < _MIN_UPRIGHT:
            reading.notes.append(
                "its quaternions are of a frame whose z is not up, such as a camera's, "
                "so they give no heading"
            )
            quaternions = None
        else:
            angles, sources = _angles(quaternions), dict.fromkeys(ANGLES, reading.by_quantity["qw"])
            reading.used.update(reading.by_quantity[name].column for name in stated)
    for name in stated:
        if (title := reading.by_quantity[name]).is_mapped or quaternions is None:
            angles[name], sources[name] = reading.converted(title, "rad"), title
            if name == "yaw":
                check_radians(reading, title, angles[name], times)
    if "yaw" in angles and _is_unset(reading, angles["yaw"]):
        reading.notes.append("its heading is zero throughout, so it is left out")
    elif is_whole and angles:
        if quaternions is None or any(reading.is_mapped(name) for name in ANGLES):
            quaternions = _quaternions_of(angles, len(reading.rows))
        for name, values in zip(QUATERNION, quaternions, strict=True):
            reading.put(states[name], values, next(iter(sources.values())))
    else:
        for name in (name for name in wanted if name in angles):
            reading.put(states[name], np.unwrap(angles[name]), sources[name])
