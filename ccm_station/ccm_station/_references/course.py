"""A reference from a CSV file of states over time, or of waypoints."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core import InputError
from ccm_core.internal import Array, shorten, unknown_name
from ccm_model.internal import Agent, Network
from ccm_station._spreadsheet import read_sheet

_TIME = "the time"
_ENOUGH_FOR_QUINTIC = 20


@dataclass(frozen=True)
class Course:
    """Smooth curves through a file's values. They start at t = 0."""

    curves: dict[str, BSpline]
    end: float
    spacing: float


def read_courses(network: Network) -> dict[str, Course]:
    """By agent, for those whose reference is a file."""
    agents = network.agents.items()
    return {name: _read_course(network, agent) for name, agent in agents if agent.reference.file}


def _read_course(network: Network, agent: Agent) -> Course:
    """Columns are `t` and states or inputs: `x`, or `robot1.x` in a file for several robots."""
    origin, agent_type = agent.reference.file or "", agent.kind.type
    names = (*agent_type.states, *agent_type.inputs)
    others = {name.lower() for name in network.agents}
    strays: list[str] = []

    def name_of(heading: str) -> str | None:
        owner, _, variable = heading.rpartition(".")
        if (
            owner
            and owner != agent.name
            and (owner in network.agents or owner.lower() != agent.name.lower())
        ):
            strays.extend([heading] * (owner.lower() not in others))
            return None
        matches = (
            [variable] if variable in names else [n for n in names if n.lower() == variable.lower()]
        )
        if len(matches) == 1:
            return matches[0]
        if heading.lower() in ("t", "time"):
            return _TIME
        strays.append(heading)
        return None

    sheet = read_sheet(
        network.files[origin], origin, name_of, f"columns among t, {', '.join(names)}"
    )
    columns = dict(sheet.columns)
    if unknown := [heading for heading in sheet.skipped if heading in strays]:
        raise InputError(
            f"{origin}:{sheet.header_line}: {unknown_name('column', unknown[0], ('t', *names))}"
        )
    times = columns.pop(_TIME, None)
    if not columns.keys() & set(agent_type.states):
        raise InputError(
            f"{origin}:{sheet.header_line}: no column gives a state of {shorten(agent.name)}"
        )
    problem = "the time does not increase"
    if times is None:
        times, problem = _times_of_waypoints(agent, columns), "the waypoint repeats the one before"
    if (np.diff(times) <= 0).any():
        raise InputError(
            f"{origin}:{sheet.lines[int(np.argmax(np.diff(times) <= 0)) + 1]}: {problem}"
        )
    times = times - times[0]
    degree = 5 if len(times) >= _ENOUGH_FOR_QUINTIC else min(3, len(times) - 1)
    drive = agent_type.drive
    if (
        drive
        and "yaw" in drive.odometry
        and (heading := agent_type.states[drive.odometry.index("yaw")]) in columns
    ):
        columns[heading] = np.unwrap(columns[heading])
    curves = {name: make_interp_spline(times, values, k=degree) for name, values in columns.items()}
    return Course(curves, float(times[-1]), float(np.median(np.diff(times))))


def _times_of_waypoints(agent: Agent, columns: dict[str, Array]) -> Array:
    """At the middle of the region's forward speeds, or else at one unit a second."""
    agent_type, speed = agent.kind.type, 1.0
    fields = (
        dict(zip(agent_type.states, agent_type.drive.odometry, strict=True))
        if agent_type.drive
        else {}
    )
    for state, bounds in zip(agent_type.states, agent.kind.region, strict=True):
        if fields.get(state) == "linear_x" and bounds:
            speed = float(abs(bounds[0] + bounds[1]) or bounds[1]) / 2
    positions = [
        values for name, values in columns.items() if fields.get(name, "x") in ("x", "y", "z")
    ]
    steps = np.linalg.norm(np.diff(positions or list(columns.values()), axis=1), axis=0)
    return np.concatenate([[0.0], np.cumsum(steps) / speed])
