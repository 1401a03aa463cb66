"""The motion of a robot whose design is of format 1, and so says nothing of its base."""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import prod

from ccm_core.internal import (
    ORDINARY_DELAY,
    ORDINARY_LAG,
    Drive,
    Exponents,
    Law,
    Motion,
    PolynomialTable,
    usual_channels,
)

# The rate of each field of a pose, as signed products of fields and functions of the yaw.
_KINEMATICS = {
    "x": ((1, "linear_x", "cos"), (-1, "linear_y", "sin")),
    "y": ((1, "linear_x", "sin"), (1, "linear_y", "cos")),
    "z": ((1, "linear_z"),),
    "yaw": ((1, "angular_z"),),
}
_IN_THE_WORLD = {"x": ((1, "world_vx"),), "y": ((1, "world_vy"),)}


def default_motion(law: Law, drive: Drive) -> Motion:
    """B is in the law, and the meaning of the odometry's fields gives the rest."""
    features, terms = (
        law.metric.features,
        defaultdict[tuple[int, int, Exponents], Fraction](Fraction),
    )
    index = {
        drive.odometry[f.state] if f.function == "identity" else f.function: k
        for k, f in enumerate(features)
        if f.function == "identity" or drive.odometry[f.state] == "yaw"
    }
    for (column, row, exponents), value in law.direction.terms.items():
        terms[row, 1 + column, exponents] = -2 * value
    for row, field in enumerate(drive.odometry):
        rules = _IN_THE_WORLD if f"world_v{field}" in index else _KINEMATICS
        for sign, *names in rules.get(field, ()):
            names = names if "yaw" in index else [name for name in names if name != "cos"]
            if not all(name in index for name in names):
                continue
            factors = [index[str(name)] for name in names]
            for powers in product((0, 1), repeat=len(factors)):
                chosen = dict(zip(factors, powers, strict=True))
                sizes = (features[k].scale if p else features[k].centre for k, p in chosen.items())
                exponents = tuple(chosen.get(k, 0) for k in range(len(features)))
                terms[row, 0, exponents] += int(sign) * prod(sizes)
    rates = PolynomialTable(len(drive.odometry), 1 + len(drive.twist), dict(terms))
    channels = usual_channels(drive, law.metric.region, law.input_limits, ORDINARY_LAG)
    return Motion(ORDINARY_DELAY, rates, channels)
