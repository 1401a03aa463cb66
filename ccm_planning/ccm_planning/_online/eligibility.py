"""Whether a fleet can follow paths and goals that are sent while it runs."""

import numpy as np

from ccm_core.internal import Array, WheelKinematics
from ccm_planning._online.fleet_trajectory import FleetTrajectory

_STEP = 1e-3  # s, of the central difference
_TOLERANCE = 2e-3  # between that difference and the model's x'


def _test_motion(wheels: WheelKinematics, start: Array, number: int) -> Array:
    """Three rows of a motion in which nothing is zero or constant, and no two robots are alike."""
    times, size = _STEP * np.arange(-2, 3), 0.3 + 0.1 * np.sin(1.0 + number)
    forward, curvature = size * (1 + times), size * (1 - 2 * times)
    left = size * (0.5 + times) * ("linear_y" in wheels.channels)
    yaw = size + size**2 * times * (1 - times / 2)
    places = size + times * (forward + 1j * left) * np.exp(1j * yaw)
    fields = {"x": start[wheels.x] + places.real, "y": start[wheels.y] + places.imag, "yaw": yaw}
    fields |= {"linear_x": forward, "linear_y": left, "curvature": curvature}
    return wheels.rows(fields | {"angular_z": forward * curvature}, _STEP, start.tolist())[1:-1]


def live_planning_problem(trajectory: FleetTrajectory) -> str:
    """Why it cannot, or empty. Live plans assume the kinematics and lags of a plain base."""
    for name, agent in trajectory.network.agents.items():
        if guidance := agent.reference.guidance:
            return f"{name} has `{guidance.role}`, and paths and goals are for fleets with a plan"
        if name not in trajectory.wheels:
            return f"{name} is not a wheeled robot, and paths and goals are for wheeled fleets only"
    if not trajectory.can_slow:
        return "the model's plan is no solution at another pace"
    rows = np.empty((3, len(trajectory.start)))
    for number, (name, columns) in enumerate(trajectory.columns.items()):
        rows[:, columns] = _test_motion(trajectory.wheels[name], trajectory.start[columns], number)
    slopes = (rows[2] - rows[0])[: trajectory.size] / (2 * _STEP)
    is_met = np.abs(slopes - trajectory.dynamics.rates(rows[1])) < _TOLERANCE
    for name, part in trajectory.indexing.states.items():
        if not is_met[part].all():
            state = trajectory.network.agents[name].kind.type.states[is_met[part].argmin()]
            return f"in this model, {state} of {name} does not move as that of a plain wheeled base"
    return ""
