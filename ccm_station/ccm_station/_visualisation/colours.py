"""Each robot's colour in RViz and Gazebo."""

import colorsys


def colour_of(index: int) -> tuple[float, float, float]:
    return colorsys.hsv_to_rgb((0.58 + 0.382 * index) % 1, 0.7, 0.9)
