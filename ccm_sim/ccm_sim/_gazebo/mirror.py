"""Showing the simulator's agents in Gazebo, as balls that are steered by their velocity."""

from typing import TYPE_CHECKING

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Agent, Indexing, Network, falls_along_z, position_matrix
from ccm_sim._gazebo.topics import Poses, Twists

if TYPE_CHECKING:
    from ccm_sim._world import World

_SHARE_CLOSED = 0.5
"""Of a ball's gap, from one report to the next. More would swing on a busy machine."""
_LATENCY, _UNKNOWN_SECONDS = 0.006, 0.05
"""From a report until the twist that answers it acts; and to the second report of all."""


def upright(network: Network) -> Array:
    """The signs that turn a model's axes into Gazebo's, whose z points up."""
    return np.array((1, -1, -1) if falls_along_z(network.kinds[0]) else (1, 1, 1))


def projection(network: Network, agent: Agent) -> Array:
    """The matrix that takes an agent's state to its position in Gazebo."""
    own = agent.kind.type
    return np.asarray(upright(network)[:, None] * position_matrix(own.states, own.drive))


class Mirror:
    def __init__(self, network: Network) -> None:
        self._parts = Indexing(network).states
        self._projections = {name: projection(network, a) for name, a in network.agents.items()}
        self._velocities = {name: np.zeros(3) for name in network.agents}
        self._stamp = 0

    def twists(self, world: "World", is_running: bool, poses: Poses, seconds: float) -> Twists:
        """Each ball takes its agent's velocity, and closes the gap that it will have by then.

        `seconds` are between Gazebo's reports. The world's own time may pass more slowly.
        """
        seconds, found = seconds or _UNKNOWN_SECONDS, {}
        passed = world.stamp - self._stamp if world.tick else world.period
        pace, self._stamp = min(max(passed / 1e9 / seconds, 0.0), 1.0), world.stamp
        states, rates = world.plant.states, is_running * pace * world.plant.rates()
        for name, pose in poses.items():
            place, own = (self._projections[name] @ x[self._parts[name]] for x in (states, rates))
            gap = place - [pose[axis] for axis in "xyz"] + _LATENCY * (own - self._velocities[name])
            velocity = own + _SHARE_CLOSED * gap / seconds
            if np.isfinite(velocity).all():  # a ball never turns, so its frame is the world's
                self._velocities[name] = velocity
                found[name] = dict(zip(("linear_x", "linear_y", "linear_z"), velocity, strict=True))
        return found
