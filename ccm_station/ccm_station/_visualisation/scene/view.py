"""A camera that takes in a fleet and its plan, and the sizes that look right from there."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccm_core import CcmError
from ccm_core.internal import Array
from ccm_model.internal import Network, falls_along_z, position_matrix
from ccm_planning.internal import References
from ccm_station._visualisation.scene.preview import positions_at, seconds_shown

_HALF_HEIGHT = math.tan(math.radians(45 / 2))  # of RViz's picture, at a distance of 1
_ASPECT = 1.2  # the picture's assumed width over its height
_FILLED = 0.85  # fraction of the picture that the fleet and its plan fill
_YAW = -math.pi / 2 - 0.2  # rad, of the camera about the focus
_PITCH_OVER_A_FLOOR = 1.0  # rad, for a fleet that moves in a plane
_PITCH_IN_THE_AIR = 0.4  # rad, for any other
_MIN_DISTANCE = 3.0  # m, from the camera to the focus
_DISTANCE_WITH_NO_PLAN = 8.0  # m, the same if there is no plan
_MAX_COORDINATE = 1e9  # m, at which positions are clipped
_SAMPLES = 20  # of the plan in each stretch
_STRETCH_SECONDS = 10.0  # the plan is sampled a stretch at a time, since it may fail later
_LAP_SECONDS = 300.0  # so much of the plan is framed, if it stays near its first part
_MAX_LAP_GROWTH = 2.0  # which means that its extent grows by at most this factor
_SMALL_FLEET = 20  # robots; of a larger fleet, only the first part of the plan is framed


@dataclass(frozen=True, eq=False)
class View:
    """A camera that looks from `distance` away at the middle of the box from `low` to `high`."""

    low: Array
    high: Array
    pitch: float
    distance: float
    is_z_down: bool
    yaw: float = _YAW

    @cached_property
    def focus(self) -> Array:
        return (self.low + self.high) / 2

    @cached_property
    def axes(self) -> Array:
        """The rows point to the picture's right, to its top, and to the camera."""
        level = math.cos(self.pitch)
        back = [level * math.cos(self.yaw), level * math.sin(self.yaw), math.sin(self.pitch)]
        right = [-math.sin(self.yaw), math.cos(self.yaw), 0.0]
        turned = (1, -1, -1) if self.is_z_down else (1, 1, 1)
        return np.asarray(np.array([right, np.cross(back, right), back]) * turned)

    @property
    def text_height(self) -> float:
        return self.distance / 42

    @property
    def line_width(self) -> float:
        return self.distance / 450


def _planned(network: Network, references: References, start: float, end: float) -> list[Array]:
    """The planned positions between two times, as far as the references can be computed."""
    points, count = list[Array](), math.ceil((end - start) / _STRETCH_SECONDS)
    with suppress(CcmError):
        for times in np.split(np.linspace(start, end, count * _SAMPLES), count):
            points += positions_at(network, references, times).values()
    return points


def _cloud(network: Network, references: References | None, duration: float) -> Array:
    points = [
        position_matrix(agent.kind.type.states, agent.kind.type.drive) @ np.array(agent.initial)
        for agent in network.agents.values()
    ]
    if references is None:
        return np.vstack(points)
    end = min(duration or math.inf, references.end)
    shown, later = seconds_shown(end), min(end, _LAP_SECONDS)
    first = np.vstack(points + _planned(network, references, 0.0, shown))
    if later <= shown or len(points) > _SMALL_FLEET:
        return first
    whole = np.vstack([first, *_planned(network, references, shown, later)])
    is_lap = max(np.ptp(whole, axis=0)) <= _MAX_LAP_GROWTH * max(np.ptp(first, axis=0))
    return whole if is_lap else first


def view_of(network: Network, references: References | None, duration: float = 0.0) -> View:
    """A view of the starts and the first part of the plan, and of more if that stays near."""
    if all(agent.reference.awaits_path for agent in network.agents.values()):
        references = None
    cloud = np.clip(_cloud(network, references, duration), -_MAX_COORDINATE, _MAX_COORDINATE)
    low, high = cloud.min(axis=0), cloud.max(axis=0)
    is_flat = high[2] - low[2] <= 0.1 * max(high - low)
    pitch = _PITCH_OVER_A_FLOOR if is_flat else _PITCH_IN_THE_AIR
    view = View(low, high, pitch, 0.0, falls_along_z(network.kinds[0]))
    right, up, back = view.axes @ (cloud - view.focus).T
    reach = np.maximum(abs(right) / _ASPECT, abs(up)) + max(k.radius for k in network.kinds)
    least = _DISTANCE_WITH_NO_PLAN if references is None else _MIN_DISTANCE
    return replace(view, distance=max(least, float(max(back + reach / (_FILLED * _HALF_HEIGHT)))))
