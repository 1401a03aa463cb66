"""The shapes that a scene is made of. Each becomes one RViz marker."""

import colorsys
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ccm_core.internal import Array

Triple = tuple[float, float, float]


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
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """A quaternion: x, y, z and w."""
    points: Sequence[Triple] = ()
    text: str = ""


def colour_of(index: int) -> Triple:
    """A robot's colour in RViz and Gazebo."""
    return colorsys.hsv_to_rgb((0.58 + 0.382 * index) % 1, 0.7, 0.9)


def triple(values: Array) -> Triple:
    x, y, z = values.tolist()
    return x, y, z
