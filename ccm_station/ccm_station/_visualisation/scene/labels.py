"""A label with each robot's name and mode, placed so that it overlaps no other."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ccm_station._visualisation.scene.robot import NOT_HEARD, ShownRobot
from ccm_station._visualisation.scene.shapes import MarkerType, SceneShape, colour_of, triple
from ccm_station._visualisation.scene.view import View

_WHITE = (1.0, 1.0, 1.0)
_AMBER = (1.0, 0.75, 0.2)
_RED = (1.0, 0.4, 0.35)
_GREY = (0.7, 0.7, 0.7)
_COLOURS = {"": _WHITE, "tracking": _WHITE, "unproved": _AMBER, "fallback": _AMBER}
_COLOURS |= {"waiting": _GREY, NOT_HEARD: _GREY}
_LETTER_WIDTH = 0.42  # of the text's height
_SPACE_WIDTH = 0.3  # of the text's height
_LINE_HEIGHT = 1.1  # of the text's height
_LONGEST_MODE = len(": not heard")  # letters after the name
_LARGEST_BODY = 10  # text heights: the largest radius that a label keeps clear of


class _Box(NamedTuple):
    """A rectangle in the picture: its middle, and half of its width and height."""

    x: float
    y: float
    wide: float
    high: float

    def covers(self, other: "_Box") -> bool:
        is_level = abs(self.y - other.y) < self.high + other.high
        return is_level and abs(self.x - other.x) < self.wide + other.wide


def _free_place(body: _Box, wide: float, high: float, taken: list[_Box]) -> _Box:
    """The first free place: above the body, to its right, below, to its left, or higher up."""
    across, above = body.wide + wide + high, body.high + 1.6 * high
    near = [(0.0, above), (across, 0.0), (0.0, -above), (-across, 0.0)]
    higher = ((0.0, above + lines * high) for lines in count(1))
    boxes = (_Box(body.x + x, body.y + y, wide, high) for x, y in chain(near, higher))
    return next(box for box in boxes if not any(map(box.covers, taken)))


def labels(robots: Sequence[ShownRobot], view: View, now: float) -> Iterator[SceneShape]:
    """Labels that, seen from `view`, cover no robot or label, each with a line to its robot."""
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
        number, colour = 2 * robot.number, _COLOURS.get(mode, _RED)
        size, text = (_SPACE_WIDTH * height, height, height), robot.agent.name
        label = SceneShape("labels", number, MarkerType.TEXT_VIEW_FACING, colour, 1.0, size)
        yield label._replace(position=triple(place), text=text + f": {mode}" * bool(mode))
        colour, size = colour_of(robot.number), (view.line_width / 2, 0.0, 0.0)
        ends = [robot.position, triple(edge)]
        yield SceneShape("labels", number + 1, MarkerType.LINE_LIST, colour, 0.7, size, points=ends)
