"""A plan that has passed its checks, from a model or from what the synthesis node serves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ccm_model.internal import Indexing, Network, parse_with_files
from ccm_planning.internal import (
    FleetTrajectory,
    Tubes,
    check_clearance,
    check_duration,
    references_of,
)


class Served(NamedTuple):
    """The contents of a ServedDesign message."""

    model: str
    files: Mapping[str, str]
    tubes: Sequence[float]


def tubes_of(network: Network, radii: Sequence[float]) -> Tubes:
    parts = Indexing(network).states
    return {
        name: dict(zip(agent.kind.type.states, radii[parts[name]], strict=False))
        for name, agent in network.agents.items()
    }


def trajectory_of(
    network: Network, duration: float, tubes: Tubes | None = None, checks_clearance: bool = True
) -> FleetTrajectory:
    """A duration of 0 means as long as the references go on."""
    references = references_of(network, duration)
    if duration:
        check_duration(references, duration)
    if checks_clearance:
        check_clearance(network, references, duration, tubes or {})
    trajectory = FleetTrajectory(network, references, duration)
    trajectory.tubes = tubes or {}
    return trajectory


def checked_trajectory(served: Served, duration: float) -> FleetTrajectory:
    network = parse_with_files(served.model, "the served model", served.files)
    return trajectory_of(network, duration, tubes_of(network, served.tubes))
