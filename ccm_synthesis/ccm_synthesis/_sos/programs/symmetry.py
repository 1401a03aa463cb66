"""A robot that behaves alike at every heading needs a metric and gains that turn with it."""

from functools import lru_cache

import sympy

from ccm_model.internal import AgentType, Vector, symbol


@lru_cache(maxsize=256)
def turning_field(agent_type: AgentType) -> Vector | None:
    """The generator of a base's rotations about the origin, if they leave its dynamics alike."""
    drive = agent_type.drive
    if drive is None or not drive.base_kind or agent_type.sums:
        return None
    states = [symbol(0, name) for name in agent_type.states]
    x, y = (states[drive.odometry.index(field)] for field in "xy")
    turn = sympy.Matrix([{"x": -y, "y": x, "yaw": 1}.get(field, 0) for field in drive.odometry])
    rates = sympy.Matrix(agent_type.rates)
    bracket = rates.jacobian(states) * turn - turn.jacobian(states) * rates
    return tuple(turn) if all(sympy.expand(entry) == 0 for entry in bracket) else None
