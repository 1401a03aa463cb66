"""The noise, disturbances and events of a simulated run, which its evaluation must allow for."""

from collections.abc import Mapping, Sequence

import numpy as np

from ccm_core.internal import Share
from ccm_model.internal import Network
from ccm_proof.internal import components
from ccm_sim._events import read_events
from ccm_sim._settings import SimulatorSettings
from ccm_station.internal import ErrorSources

_UNNOTICED_RESET = 0.3  # m; after a larger reset of its odometry, a robot makes a protective stop


def error_sources_of(
    network: Network,
    shares: Sequence[Share],
    settings: SimulatorSettings,
    sampling: Mapping[str, float] | None = None,
) -> ErrorSources:
    offsets = dict.fromkeys(network.agents, 0.0)
    for event in read_events(settings.events, network.agents):
        if event.kind in ("jump", "reset"):
            offsets[event.robot] += event.size if event.kind == "jump" else _UNNOTICED_RESET
    noise = {
        name: np.resize(np.array(settings.noise), len(agent.initial))
        for name, agent in network.agents.items()
        if settings.noise
    }
    is_disturbed = settings.disturbance != "none"
    factors = {share.agent: share.amplification for share in shares}
    return ErrorSources(_groups(network, shares), is_disturbed, noise, offsets, sampling, factors)


def _groups(network: Network, shares: Sequence[Share]) -> dict[str, int]:
    """Number the groups of robots that are coupled, by their dynamics or by their feedback."""
    pairs = [
        (n, o)
        for n, a in network.agents.items()
        if a.kind.type.sums or a.agrees
        for o in a.neighbours
    ]
    pairs += [(s.agent, n) for s in shares for n, (_, link) in s.gains.items() if link.y.terms]
    return {name: k for k, group in enumerate(components(network.agents, pairs)) for name in group}
