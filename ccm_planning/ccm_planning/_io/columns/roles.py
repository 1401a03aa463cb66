"""The physical quantity that each state of a type is: by its `odometry`, or else by its name."""

from dataclasses import dataclass

import sympy

from ccm_model.internal import AgentType, split_symbol, symbol
from ccm_planning._io.columns.titles import ANGLES, AXES, QUATERNION

SI_UNITS = {  # by quantity
    **dict.fromkeys(AXES, "m"),
    **dict.fromkeys(ANGLES, "rad"),
    **{f"{kind}{axis}": "m/s" for kind in ("linear_", "world_v", "v") for axis in AXES},
    **{f"angular_{axis}": "rad/s" for axis in AXES},
    "speed": "m/s",
}
_QUATERNIONS = (QUATERNION, ("q_w", "q_x", "q_y", "q_z"), ("q0", "q1", "q2", "q3"))


@dataclass(frozen=True)
class StateRoles:
    """Which states are positions, angles and velocities, and their units."""

    states: dict[str, str]  # by quantity
    units: dict[str, str]  # by state or input, where the model implies one
    base_kind: str | None
    is_metric: bool  # whether lengths are known to be in metres

    def quantity(self, state: str) -> str | None:
        return next((own for own, name in self.states.items() if name == state), None)

    @property
    def axes(self) -> list[str]:
        return [axis for axis in AXES if axis in self.states]


def _by_name(agent_type: AgentType) -> dict[str, str]:
    states = agent_type.states
    rates = dict(zip(states, agent_type.own_rates, strict=True))

    def first(*names: str) -> str | None:
        return next((name for name in names if name in states), None)

    found = {axis: first(axis, f"p{axis}", f"p_{axis}", f"pos_{axis}") for axis in AXES}
    is_planar = found["x"] and found["y"] and not found["z"]
    has_euler = {"phi", "theta", "psi"} <= {*states}
    found["yaw"] = first("yaw", "psi", "heading", *(("theta", "th") if is_planar else ()))
    found["roll"] = first("roll", *(("phi",) if has_euler else ()))
    found["pitch"] = first("pitch", *(("theta",) if has_euler else ()))
    for names in _QUATERNIONS:
        if {*names} <= {*states}:
            found |= dict(zip(QUATERNION, names, strict=True))
    along = sympy.cos(symbol(0, found["yaw"])) if found["yaw"] else None
    for axis in AXES:
        rate = rates.get(found[axis] or "", sympy.S.Zero)
        for state in states:
            if rate == symbol(0, state):
                found[f"world_v{axis}" if found["y"] or found["z"] else "linear_x"] = state
            elif axis == "x" and rate.diff(symbol(0, state)) == along:
                found["linear_x"] = state
    return {quantity: state for quantity, state in found.items() if state}


def _angular_units(agent_type: AgentType, angles: set[str]) -> dict[str, str]:
    """A variable that is a term in a sine or cosine is in rad, and its rate in rad/s."""
    waves = (wave for rate in agent_type.rates for wave in rate.atoms(sympy.sin, sympy.cos))
    terms = (term for wave in waves for term in sympy.Add.make_args(wave.args[0]))
    angles |= {split_symbol(v)[1] for term in terms for v in (term, -term) if v.is_Symbol}
    units = dict.fromkeys(angles, "rad")
    for state, rate in zip(agent_type.states, agent_type.own_rates, strict=True):
        if state in angles and rate.is_Symbol:
            units[split_symbol(rate)[1]] = "rad/s"
    return units


def roles_of(agent_type: AgentType) -> StateRoles:
    if not (drive := agent_type.drive):
        states = _by_name(agent_type)
        angles = {states[name] for name in ANGLES if name in states}
        return StateRoles(states, _angular_units(agent_type, angles), None, False)
    states = dict(zip(drive.odometry, agent_type.states, strict=True))
    units = {state: SI_UNITS[field] for field, state in states.items() if field in SI_UNITS}
    for name, field, is_rate in zip(agent_type.inputs, drive.twist, drive.integrated, strict=True):
        if field in SI_UNITS:
            units[name] = SI_UNITS[field] + "^2" * is_rate
    return StateRoles(states, units, drive.base_kind, True)
