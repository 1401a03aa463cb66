"""A plan that has passed its checks, from a model or from what the synthesis node serves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ccm_core import InputError
from ccm_core.internal import slices
from ccm_model.internal import Network, model_id_of, parse_with_files, read_document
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

    def is_of(self, model_id: str) -> bool:
        try:
            return model_id_of(self.model, self.files) == model_id
        except InputError:
            return False


def tubes_of(network: Network, served: Served) -> Tubes:
    """The radii are in the order in which the served text lists the same model's agents."""
    listed = read_document(served.model, "the served model").child("agents").mapping("name")
    states = {name: network.agents[name].kind.type.states for name in listed or network.agents}
    parts = slices({name: len(own) for name, own in states.items()})
    return {n: dict(zip(states[n], served.tubes[parts[n]], strict=False)) for n in network.agents}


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
    return trajectory_of(network, duration, tubes_of(network, served))
