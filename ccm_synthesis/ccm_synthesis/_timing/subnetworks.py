"""Small connected subnetworks that show every way in which the agents move each other."""

from collections import deque
from collections.abc import Iterator

from ccm_core.internal import DesignData
from ccm_model.internal import Network

_MAX_STATES = 24  # a subnetwork stops growing at this many
_MIN_AGENTS = 3  # unless it has fewer agents than this


def movers(content: DesignData, network: Network, name: str) -> list[str]:
    """The neighbours whose states enter an agent's dynamics or its feedback."""
    agent, members = network.agents[name], content.members
    return [
        other
        for other in agent.neighbours
        if agent.kind.type.sums
        or not content.links[members[name].law, members[other].law].is_empty()
    ]


def subnetworks(content: DesignData, network: Network) -> Iterator[list[str]]:
    """Each law, with each set of laws that move it, is in the middle of some subnetwork."""
    heard = {name: movers(content, network, name) for name in network.agents}
    adjacent = {name: dict.fromkeys(others) for name, others in heard.items()}
    for name, others in heard.items():
        for other in others:
            adjacent[other].setdefault(name)

    def place(name: str) -> tuple[int, ...]:
        laws = sorted(content.members[other].law for other in heard[name])
        return content.members[name].law, *laws

    covered = set[tuple[int, ...]]()
    for name in sorted(heard, key=lambda name: -len(heard[name])):
        if place(name) not in covered:
            subnetwork = _around(name, adjacent, network)
            inside = (n for n in subnetwork if n == name or subnetwork.keys() >= {*heard[n]})
            covered |= set(map(place, inside))
            yield list(subnetwork)


def _around(start: str, adjacent: dict[str, dict[str, None]], network: Network) -> dict[str, None]:
    subnetwork, queue, size = {start: None}, deque([start]), len(network.agents[start].initial)
    while queue:
        for name in adjacent[queue.popleft()]:
            if name not in subnetwork:
                size += len(network.agents[name].initial)
                if size > _MAX_STATES and len(subnetwork) >= _MIN_AGENTS:
                    return subnetwork
                subnetwork[name] = None
                queue.append(name)
    return subnetwork
