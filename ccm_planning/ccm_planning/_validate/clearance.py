"""Refusing a plan in which two robots come too close."""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core import InputError
from ccm_model.internal import Agent, Indexing, Network, position_matrix
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._common.types import References
from ccm_planning._validate.separation import Encounter, closest_encounter

Tubes = Mapping[str, Mapping[str, float]]  # by agent and state, the bound on the tracking error
_STEP = 0.05  # s, between samples
_MAX_SAMPLES = 40_000  # a longer plan has longer steps


def closest_pass(
    network: Network, references: References, duration: float, sizes: Mapping[str, float]
) -> Encounter | None:
    """The closest encounter of the agents in `sizes`, up to `OPEN_HORIZON` if there is no end."""
    end = min(duration or math.inf, references.end)
    end = end if end < math.inf else OPEN_HORIZON
    times = np.linspace(0, end, min(math.ceil(end / _STEP), _MAX_SAMPLES) + 1)
    rows, parts = references.sample(times), Indexing(network).states
    types = {name: network.agents[name].kind.type for name in sizes}
    paths = [rows[:, parts[n]] @ position_matrix(t.states, t.drive).T for n, t in types.items()]
    return closest_encounter(times, np.stack(paths, axis=1), list(sizes.values()))


def _tube_width(agent: Agent, tubes: Tubes) -> float:
    names = agent.kind.type.states
    own = np.array([tubes.get(agent.name, {}).get(name, 0.0) for name in names])
    return float(np.linalg.norm(own[position_matrix(names, agent.kind.type.drive).any(axis=0)]))


def check_clearance(
    network: Network, references: References, duration: float, tubes: Tubes
) -> None:
    """Refuse a plan in which robots with a `radius`, widened by their tubes, would overlap."""
    planned = (a for a in network.agents.values() if a.agrees or not a.reference.guidance)
    agents = [agent for agent in planned if agent.kind.radius]
    if len(agents) < 2:
        return
    widths = [_tube_width(agent, tubes) for agent in agents]
    sizes = {a.name: a.kind.radius + width for a, width in zip(agents, widths, strict=True)}
    found = closest_pass(network, references, duration, sizes)
    if found and found.gap < 0:
        first, second = agents[found.first].name, agents[found.second].name
        needed = sizes[first] + sizes[second]
        raise InputError(
            f"the plan is refused: {first} and {second} come "
            f"within {max(found.gap + needed, 0.0):.3g} m at t = {found.time:.4g} s, and their "
            f"radii {'and tubes ' * any(widths)}need {needed:.3g} m"
        )
