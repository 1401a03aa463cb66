"""Each robot's name and mode, clear of the others'."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ccm_station._visualisation.colours import colour_of
from ccm_station._visualisation.scene.robot import NOT_HEARD, Robot
from ccm_station._visualisation.scene.shapes import Form, SceneShape, triple
from ccm_station._visualisation.scene.view import View

_WHITE, _AMBER, _RED, _GREY = (1.0, 1.0, 1.0), (1.0, 0.75, 0.2), (1.0, 0.4, 0.35), (0.7, 0.7, 0.7)
_COLOURS = {"": _WHITE, "tracking": _WHITE, "unproved": _AMBER, "fallback": _AMBER}
_COLOURS |= {"waiting": _GREY, NOT_HEARD: _GREY}
_LETTER_WIDTH, _SPACE_WIDTH, _LINE_HEIGHT, _LONGEST_MODE = 0.42, 0.3, 1.1, len(": not heard")
_LARGEST_BODY = 10


class _Box(NamedTuple):
    """In the picture: its middle, and half of its width and height."""

    x: float
    y: float
    wide: float
    high: float

    def covers(self, other: "_Box") -> bool:
        is_level = abs(self.y - other.y) < self.high + other.high
        return is_level and abs(self.x - other.x) < self.wide + other.wide


def _free_place(body: _Box, wide: float, high: float, taken: list[_Box]) -> _Box:
    """Above the body, to its right, below or to its left; or else higher up."""
    across, above = body.wide + wide + high, body.high + 1.6 * high
    near = [(0.0, above), (across, 0.0), (0.0, -above), (-across, 0.0)]
    higher = ((0.0, above + lines * high) for lines in count(1))
    boxes = (_Box(body.x + x, body.y + y, wide, high) for x, y in chain(near, higher))
    return next(box for box in boxes if not any(map(box.covers, taken)))


def labels(robots: Sequence[Robot], view: View, now: float) -> Iterator[SceneShape]:
    """As seen from `view`, none covers another or a robot. A line joins each to its robot."""
    height, (right, up, _) = view.text_height, view.axes
    sizes = (min(robot.radius, _LARGEST_BODY * height) for robot in robots)
    bodies = [
        _Box(float(right @ robot.position), float(up @ robot.position), size, size)
        for robot, size in zip(robots, sizes, strict=True)
    ]
    taken = list(bodies)
    for robot, body in zip(robots, bodies, strict=True):
        mode, letters = robot.mode(now), len(robot.agent.name) + _LONGEST_MODE
        wide, high = _LETTER_WIDTH * height * letters / 2, _LINE_HEIGHT * height / 2
        taken.append(box := _free_place(body, wide, high, taken))
        x, y = box.x - body.x, box.y - body.y
        place = robot.position + x * right + y * up
        edge = place - np.sign(x) * wide * right - np.sign(y) * high * up
        yield SceneShape(
            "labels",
            2 * robot.number,
            Form.TEXT_VIEW_FACING,
            _COLOURS.get(mode, _RED),
            1.0,
            (_SPACE_WIDTH * height, height, height),
            triple(place),
            text=robot.agent.name + f": {mode}" * bool(mode),
        )
        yield SceneShape(
            "labels",
            2 * robot.number + 1,
            Form.LINE_LIST,
            colour_of(robot.number),
            0.7,
            (view.line_width / 2, 0.0, 0.0),
            points=[robot.position, triple(edge)],
        )
