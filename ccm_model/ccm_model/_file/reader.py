"""Reading a model file into a `Network`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path

from ccm_core import InputError
from ccm_core.internal import DesignData, agent_name_problem, shorten, size_limits, unknown_name
from ccm_model._default_rate import default_rate
from ccm_model._evaluation.exact import UP
from ccm_model._file import fleet
from ccm_model._file.formula import Formula
from ccm_model._file.references.guidance import with_guidance_checked
from ccm_model._file.references.keys import read_reference, reference_initial
from ccm_model._file.timing import TIMING_KEYS
from ccm_model._file.types import TypeReader, declared_names
from ccm_model._file.yaml_tree import YamlNode, normalise, read_document
from ccm_model._network import Agent, AgentType, Kind, Network, link_name
from ccm_model._symbols import split_symbol

FORMAT = 1  # the version of the model file format
MODEL_KEYS = ("format", "name", "rate", *TIMING_KEYS, "types", "agents", "fleet")
AGENT_KEYS = ("type", "neighbours", "parameters", "initial", "reference")
FileReader = Callable[[str, list[Agent]], str]
"""Gives the text of a reference file, from its name and the agents that follow it."""


def parse_with_files(text: str, origin: str, files: Mapping[str, str]) -> Network:
    """Read a model that came with the text of its reference files. It opens no file."""

    def supplied(name: str, _readers: list[Agent]) -> str:
        if name not in files:
            raise InputError(f"the reference file {shorten(name)} did not come with the model")
        return files[name]

    return parse_network(text, origin, supplied)


def network_of(content: DesignData) -> Network:
    """The model inside a design."""
    return parse_with_files(content.model_text, "the design's model", content.model_files)


def parse_network(text: str, origin: str, text_of: FileReader) -> Network:
    root = read_document(text, origin)
    if not root.is_text and not root.is_list and "laws" in root.mapping():
        root.fail("this is a design; a model file is needed here")
    version = root.child("format")
    if not version.is_empty and Formula(version).value() != FORMAT:
        version.fail(f"format {version.text()} is unknown; this release reads format {FORMAT}")
    root.mapping(valid=MODEL_KEYS)
    rate = None if root.child("rate").is_empty else Formula(root.child("rate")).value(rounding=UP)
    if rate is not None and not 1e-12 <= rate <= 1e12:
        root.child("rate").fail("the rate must be positive, from 1e-12 to 1e12")
    nodes = root.require("types").mapping("name")
    declared = [declared_names(node) for node in nodes.values()]
    others = frozenset(n for names in declared for n in names["states"] + names["parameters"])
    linked = _linked_names(root.child("agents"))
    types = {n: TypeReader(n, node, others, root, linked[n]) for n, node in nodes.items()}
    if root.child("agents").is_empty == root.child("fleet").is_empty:
        root.fail("give either 'agents' or 'fleet'")
    if root.child("fleet").is_empty:
        agents = _read_agents(root.child("agents"), types)
    else:
        agents = _read_fleet(root.child("fleet"), types)
    _check_links(agents, types)
    agents = with_guidance_checked(agents)
    files = _read_files(agents.values(), text_of)
    name = Path(origin).stem if root.child("name").is_empty else root.child("name").text()
    kinds = {agent.kind for agent in agents.values()}
    _check_gears(kinds, agents, nodes)
    if rate is None and not all(kind.type.is_base and all(kind.input_limits) for kind in kinds):
        root.require("rate")
    best = rate or min(map(default_rate, kinds))
    network = Network(name, best, agents, text, files, rate is not None)
    network.source.extend((text, files))
    return network


def _links_of(agent: YamlNode) -> list[tuple[str, YamlNode]]:
    """Each neighbour's name and its node. In a mapping that has the link's own values."""
    node = agent.child("neighbours")
    if node.is_list or node.is_text:
        return [(element.text(), element) for element in node.elements()]
    return list(node.mapping("name").items())


def _linked_names(agents: YamlNode) -> defaultdict[str, set[str]]:
    """By type, the names to which some link gives a value."""
    names = defaultdict[str, set[str]](set)
    for entry in agents.mapping("name").values():
        if not entry.child("neighbours").is_list and (links := _links_of(entry)):
            own = names[normalise(entry.require("type").text())]
            own.update(name for _, link in links for name in link.mapping("name"))
    return names


def _read_files(agents: Iterable[Agent], text_of: FileReader) -> dict[str, str]:
    """The text of each reference file, which a design keeps."""
    readers, files, size = defaultdict[str, list[Agent]](list), {}, 0
    for agent in agents:
        if agent.reference.file is not None:
            readers[agent.reference.file].append(agent)
    for name, own in readers.items():
        try:
            files[name] = text_of(name, own)
            if (size := size + len(files[name])) > size_limits.ALL_CSV_BYTES:
                limit = size_limits.ALL_CSV_BYTES // 2**20
                raise InputError(f"the reference files together are over the limit of {limit} MiB")
        except InputError as error:
            raise InputError(f"{own[0].reference.place}: {error}") from None
    return files


def _check_links(agents: Mapping[str, Agent], types: Mapping[str, TypeReader]) -> None:
    """Check one link for each pair of kinds and its values, which covers all such links."""
    if not any(reader.checks_links for reader in types.values()):
        return
    heard = {name: set(agent.neighbours) for name, agent in agents.items()}
    links: dict[tuple[Kind, Kind, bool, tuple[Fraction, ...]], tuple[Agent, Agent]] = {}
    for agent in agents.values():
        for other in map(agents.__getitem__, agent.neighbours):
            values = tuple(agent.links.get(other.name, {}).values())
            key = agent.kind, other.kind, agent.name in heard[other.name], values
            links.setdefault(key, (agent, other))
    for (kind, _, is_mutual, _), pair in links.items():
        types[kind.type.name].check_link(*pair, is_mutual)


def _check_gears(
    kinds: set[Kind], agents: Mapping[str, Agent], nodes: Mapping[str, YamlNode]
) -> None:
    """Refuse coupling and disturbances with a rate that follows the speed.

    Each gear is proved for one robot alone, and its proof bounds no error at rest.
    """
    is_disturbed = any(kind.type.disturbances for kind in kinds)
    for agent in agents.values():
        coupled = (agent.name, *agent.neighbours) if agent.kind.type.sums else ()
        for name in (agent.name,) if is_disturbed else coupled:
            if (kind := agents[name].kind).gear:
                nodes[kind.type.name].fail(
                    f"the rate of {name} follows its speed, so "
                    + ("no tube holds at rest" if is_disturbed else "it cannot be coupled")
                    + ". In the ordinary model, which `ccm expand` prints, remove `rate_follows` "
                    "and keep its region away from rest"
                )


def _type_of(node: YamlNode, types: Mapping[str, TypeReader]) -> TypeReader:
    name = normalise(node.require("type").text())
    if name not in types:
        node.child("type").fail(unknown_name("type", name, types))
    return types[name]


def _initial(kind: Kind, values: Mapping[str, Fraction]) -> tuple[float, ...]:
    return tuple(float(values.get(state, 0)) for state in kind.type.states)


def _numbers(node: YamlNode, kind: str, valid: tuple[str, ...]) -> dict[str, Fraction]:
    return {name: Formula(entry).value() for name, entry in node.mapping(kind, valid).items()}


def _read_agents(node: YamlNode, types: Mapping[str, TypeReader]) -> dict[str, Agent]:
    entries = node.mapping("name")
    if not 1 <= len(entries) <= size_limits.AGENTS:
        node.fail(f"expected from 1 to {size_limits.AGENTS:,} agents")
    agents = {}
    for name, entry in entries.items():
        if problem := agent_name_problem(name):
            entry.fail(f"{shorten(name)} cannot name an agent: {problem}")
        entry.mapping(valid=AGENT_KEYS)
        reader = _type_of(entry, types)
        kind = reader.kind(_numbers(entry.child("parameters"), "parameter", reader.type.parameters))
        heard: dict[str, dict[str, Fraction]] = {}
        for neighbour, link in _links_of(entry):
            if neighbour not in entries:
                link.fail(unknown_name("neighbour", neighbour, entries))
            if neighbour == name or neighbour in heard:
                link.fail(
                    f"{neighbour} is {'the agent itself' if neighbour == name else 'listed twice'}"
                )
            given = {} if link.is_text else _numbers(link, "parameter", reader.type.parameters)
            for unused in (parameter for parameter in given if parameter not in reader.summed):
                link.fail(f"{unused} is inside no neighbour_sum, so a link cannot set it")
            values = {**kind.parameters, **given}
            heard[neighbour] = {link_name(p): values[p] for p in reader.type.link_parameters}
        initial = _initial(kind, _numbers(entry.child("initial"), "state", kind.type.states))
        start = _numbers(reference_initial(entry), "state", kind.type.states)
        reference = read_reference(entry.child("reference"), kind, initial, start, {})
        links = heard if reader.type.link_parameters else {}
        agents[name] = Agent(name, kind, tuple(heard), initial, reference, links)
    needs = {reader.type: _needs_of_neighbours(reader.type) for reader in types.values()}
    for agent in agents.values():
        for neighbour in agent.neighbours:
            other = agents[neighbour].kind.type
            if lacking := sorted(needs[agent.kind.type] - {*other.states, *other.parameters}):
                entries[agent.name].fail(
                    f"its type uses other.{lacking[0]}, but its neighbour {neighbour} "
                    f"(type {other.name}) has no {lacking[0]}"
                )
    return agents


def _needs_of_neighbours(agent_type: AgentType) -> set[str]:
    expressions = (*agent_type.sums.values(), *agent_type.errors.values())
    used = (split_symbol(v) for expression in expressions for v in expression.free_symbols)
    return {name for slot, name in used if slot == 1} - {*map(link_name, agent_type.parameters)}


def _read_fleet(node: YamlNode, types: Mapping[str, TypeReader]) -> dict[str, Agent]:
    node.mapping(valid=fleet.FLEET_KEYS)
    reader = _type_of(node, types)
    states = reader.type.states
    if lacking := sorted(_needs_of_neighbours(reader.type) - {*states, *reader.type.parameters}):
        node.fail(f"its type uses other.{lacking[0]}, which no agent of the fleet has")
    count = fleet.read_count(node.require("count"))
    neighbours = fleet.read_topology(node.require("topology"), count)
    values = fleet.read_series(node.child("parameters"), "parameter", reader.type.parameters, count)
    initials = fleet.read_initial(node.child("initial"), states, count, bool(reader.type.drive))
    starts = fleet.read_series(reference_initial(node), "state", states, count)
    reference_node, agents = node.child("reference"), {}
    for index in range(count):
        name, kind = f"robot{index + 1}", reader.kind(values[index])
        position = {"i": index + 1, "n": count}
        agents[name] = Agent(
            name,
            kind,
            tuple(f"robot{other + 1}" for other in neighbours[index]),
            initials[index],
            read_reference(reference_node, kind, initials[index], starts[index], position),
        )
    return agents
