"""Showing the simulator's agents in Gazebo, as balls that are steered by their velocity."""

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Agent, Indexing, Network, falls_along_z, position_matrix
from ccm_sim._gazebo.topics import Poses, Twists

_GAP_FRACTION = 0.5  # of a ball's position error, closed in each report; more could oscillate
_LATENCY = 0.006  # s, from a report until the twist that answers it acts
_UNKNOWN_SECONDS = 0.05  # assumed between reports, until two have come


def upright(network: Network) -> Array:
    """The signs that turn a model's axes into Gazebo's, whose z points up."""
    return np.array((1, -1, -1) if falls_along_z(network.kinds[0]) else (1, 1, 1))


def projection(network: Network, agent: Agent) -> Array:
    """The matrix that takes an agent's state to its position in Gazebo."""
    own = agent.kind.type
    return np.asarray(upright(network)[:, None] * position_matrix(own.states, own.drive))


class GazeboDisplay:
    """A velocity controller that makes each ball in Gazebo follow its simulated agent."""

    def __init__(self, network: Network) -> None:
        self._parts = Indexing(network).states
        self._projections = {name: projection(network, a) for name, a in network.agents.items()}
        self._velocities = {name: np.zeros(3) for name in network.agents}
        self._time = 0.0

    def twists(
        self, states: Array, rates: Array, time: float, poses: Poses, seconds: float
    ) -> Twists:
        """Each ball takes its agent's velocity, and closes the gap that it will have by then.

        `seconds` are between Gazebo's reports. The states' own `time` may pass more slowly.
        """
        seconds, found = seconds or _UNKNOWN_SECONDS, {}
        if time:
            rates = rates * np.clip((time - self._time) / seconds, 0.0, 1.0)
        self._time = time
        for name, pose in poses.items():
            place, own = (self._projections[name] @ x[self._parts[name]] for x in (states, rates))
            gap = place - [pose[axis] for axis in "xyz"] + _LATENCY * (own - self._velocities[name])
            velocity = own + _GAP_FRACTION * gap / seconds
            if np.isfinite(velocity).all():  # a ball never turns, so its frame is the world's
                self._velocities[name] = velocity
                found[name] = dict(zip(("linear_x", "linear_y", "linear_z"), velocity, strict=True))
        return found
