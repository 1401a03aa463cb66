"""Groups of kinds that do not act on each other, so that each can have a proof of its own."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData, Field
from ccm_model.internal import Agent, Kind, Network
from ccm_proof._inequalities.contraction import named_errors
from ccm_proof._inequalities.layout import components


@dataclass(frozen=True)
class Part:
    """Some of a design's agents, with their laws and their proof as a design of its own."""

    content: DesignData
    network: Network


def reads_neighbours(kind: Kind) -> bool:
    """Whether a neighbour's state enters the kind's dynamics, its premises or its named errors."""
    return bool(kind.type.sums or any(kind.relative_region) or named_errors(kind.type, True))


def subnetwork(network: Network, names: Collection[str]) -> Network:
    """These agents alone. If none of them reads a neighbour, they hear nobody."""
    agents = [network.agents[name] for name in names]
    heard = set(names if any(map(_listener(network), agents)) else ())
    own = (replace(a, neighbours=tuple(n for n in a.neighbours if n in heard)) for a in agents)
    return replace(network, agents={agent.name: agent for agent in own})


def _listener(network: Network) -> Callable[[Agent], bool]:
    """Tells whether an agent reads its neighbours, or agrees with them."""
    examples = {kind.family: kind for kind in network.kinds}
    readers = {family for family, kind in examples.items() if reads_neighbours(kind)}
    return lambda agent: agent.kind.family in readers or agent.agrees


def uncoupled_groups(network: Network, class_of: Mapping[Kind, Hashable]) -> list[list[str]]:
    """The agents of each group of classes that no other class reads, and that reads no other."""
    own = {name: class_of[agent.kind] for name, agent in network.agents.items()}
    listeners = filter(_listener(network), network.agents.values())
    edges = {(own[agent.name], own[name]) for agent in listeners for name in agent.neighbours}
    groups = components(dict.fromkeys(own.values()), edges)
    names = {label: agents for group in groups for agents in [list[str]()] for label in group}
    for name, label in own.items():
        names[label].append(name)
    return [names[group[0]] for group in groups]


def parts_of(content: DesignData, network: Network) -> list[Part]:
    """The parts that a design's proof names, or the whole design if it names none.

    Raises `NoCertificateError` unless the parts cover the design and cannot act on each other.
    """
    if (source := content.proof.get("parts", None)).value is None:
        return [Part(content, network)]
    entries, last = source.elements(), len(content.laws) - 1
    laws = [[law.integer(0, last) for law in entry["laws"].elements()] for entry in entries]
    if not all(laws) or sorted(law for own in laws for law in own) != [*range(last + 1)]:
        raise NoCertificateError("the parts of the proof do not have each law once")
    names = {law: own for group in laws for own in [list[str]()] for law in group}
    for name, member in content.members.items():
        names[member.law].append(name)
    networks = (subnetwork(network, names[own[0]]) for own in laws)
    parts = [_part(content, *each) for each in zip(entries, laws, networks, strict=True)]
    if problem := next((p for part in parts for p in _problems(content, network, part)), None):
        raise NoCertificateError(problem)
    return parts


def _part(content: DesignData, source: Field, laws: list[int], network: Network) -> Part:
    index = {law: k for k, law in enumerate(laws)}
    members = {
        name: replace(member, law=index[member.law], neighbours=agent.neighbours)
        for name, agent in network.agents.items()
        for member in [content.members[name]]
    }
    pairs = dict.fromkeys(
        (m.law, members[n].law)
        for m in members.values()
        for n in (*m.neighbours, *m.relayed)
        if n in members
    )
    own = replace(
        content,
        rate=source["rate"].exact(),
        gain=source["gain"].text(),
        laws=tuple(content.laws[law] for law in laws),
        links={(i, j): content.links[laws[i], laws[j]] for i, j in pairs},
        members=members,
        proof=source["proof"],
        self_contained=tuple(index[law] for law in content.self_contained if law in index),
        dynamics=tuple(content.dynamics[law] for law in laws if content.dynamics),
    )
    return Part(own, network)


def _problems(content: DesignData, network: Network, part: Part) -> Iterator[str]:
    first = next(iter(part.network.agents))
    if not content.rate <= part.content.rate < 10**100:
        yield f"the proof for {first} is not at the design's rate or above"
    if content.gain == "decentralized" != part.content.gain:
        yield f"the gain of {first} is not '{content.gain}'"
    for name, agent in part.network.agents.items():
        member, kept = content.members[name], set(agent.neighbours)
        for other in (other for other in network.agents[name].neighbours if other not in kept):
            link = content.links[member.law, content.members[other].law]
            if reads_neighbours(agent.kind) or agent.agrees or not link.is_empty():
                yield f"{name} depends on {other}, which its proof leaves out"
