"""References along paths that are in no file, such as a planner's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ccm_core.internal import Array
from ccm_model.internal import Network
from ccm_planning._common.samples import LiveReference, Samples
from ccm_planning._common.types import References
from ccm_planning._planner import references_of


class GivenRows(NamedTuple):
    """One robot's path, held in memory."""

    start: Sequence[float]  # the robot's state where the path begins
    times: Array | None
    fields: Mapping[str, Array]  # x, y and perhaps yaw


def references_along(network: Network, origin: str, paths: Mapping[str, GivenRows]) -> References:
    """Plan for these robots alone, in this order. Each needs odometry; `origin` names the path."""
    agents = {}
    for name, (start, times, fields) in paths.items():
        agent = network.agents[name]
        assert agent.kind.type.drive
        states = dict(zip(agent.kind.type.drive.odometry, agent.kind.type.states, strict=True))
        columns = {states[field]: values for field, values in fields.items()}
        rows = Samples(times, columns, range(1, len(fields["x"]) + 1))
        agents[name] = replace(
            agent,
            neighbours=tuple(other for other in agent.neighbours if other in paths),
            initial=tuple(start),
            reference=LiveReference(
                origin, file=origin, rows=rows, tolerance=agent.reference.tolerance
            ),
        )
    return references_of(replace(network, agents=agents, files={}), 0)
