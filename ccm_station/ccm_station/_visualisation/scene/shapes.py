"""The shapes that a scene is made of. Each becomes one RViz marker."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ccm_core.internal import Array

Triple = tuple[float, float, float]
Rotation = tuple[float, float, float, float]
"""A quaternion: x, y, z and w."""


class MarkerType(Enum):
    """The members have the names of RViz's marker types."""

    CUBE = auto()
    CYLINDER = auto()
    LINE_LIST = auto()
    LINE_STRIP = auto()
    SPHERE = auto()
    TEXT_VIEW_FACING = auto()
    TRIANGLE_LIST = auto()


class SceneShape(NamedTuple):
    group: str
    number: int
    """Its id within the group, which is the marker's namespace."""
    form: MarkerType
    colour: Triple
    alpha: float
    size: Triple
    """A line's width is the first. A text has the width of a space first, and its height last."""
    position: Triple = (0.0, 0.0, 0.0)
    rotation: Rotation = (0.0, 0.0, 0.0, 1.0)
    points: Sequence[Triple] = ()
    text: str = ""


def triple(values: Array) -> Triple:
    x, y, z = values.tolist()
    return x, y, z


def about_z(angle: float) -> Rotation:
    return 0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2)
