"""Checking that a design's agents, graph and regions are those of its model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ccm_core import NoCertificateError
from ccm_core.internal import AgentEntry, DesignData, Law, unknown_name
from ccm_model.internal import Kind, Network, float_ranges, hull_of
from ccm_proof._algebra.chart import Chart, charts_of
from ccm_proof._fixed_parts import member_of
from ccm_proof._inequalities.layout import GROUP, NetworkLayout
from ccm_proof._parts import Part, parts_of
from ccm_proof._structures import STRUCTURES
from ccm_proof._structures.figures import amplifications
from ccm_proof._structures.group import groups_of, relay_routes


def matching_parts(content: DesignData, network: Network) -> list[tuple[Part, NetworkLayout]]:
    """The design's parts with their layouts, if its agents, graph and regions are the model's."""
    if list(content.members) != list(network.agents):
        raise NoCertificateError("the design's agents are not those of its model")
    for name, agent in network.agents.items():
        if content.members[name].neighbours != agent.neighbours:
            raise NoCertificateError(f"the neighbours of {name} are not those in the model")
    return [(part, _layout_of(part)) for part in parts_of(content, network)]


def _layout_of(part: Part) -> NetworkLayout:
    content, network = part.content, part.network
    source, is_standalone = (content.proof.get(key, "") for key in ("structure", "standalone"))
    if (structure := source.text()) not in STRUCTURES:
        source.fail(unknown_name("structure", structure, filter(None, STRUCTURES)))
    if not is_standalone.value and (
        structure or network.has_consensus or any(own.link_parameters for own in network.types)
    ):
        raise NoCertificateError("no proof by sums of squares covers such a network")
    law_of = {name: member.law for name, member in content.members.items()}
    kinds: list[dict[Kind, str]] = [{} for _ in content.laws]
    for name, agent in network.agents.items():
        kinds[law_of[name]].setdefault(agent.kind, name)
    if not all(kinds):
        raise NoCertificateError("the design has a law that no agent uses")
    for own in kinds:
        first, *others = own
        for kind in (k for k in others if k.family is not first.family or not is_standalone.value):
            raise NoCertificateError(
                f"{own[kind]} shares a law with an agent that has other dynamics"
            )
    proved = [hull_of(tuple(own)) for own in kinds]
    if structure == GROUP:
        proved = list(map(narrowed, proved, content.laws))
    charts = charts_of(network, proved)
    for law, kind, (name, *_) in zip(content.laws, proved, map(dict.values, kinds), strict=True):
        if not _matches(law, charts[kind]):
            raise NoCertificateError(
                f"the states, inputs or region of {name} are not those in the model"
            )
    return NetworkLayout(network, law_of, [charts[kind] for kind in proved], structure)


def narrowed(kind: Kind, law: Law) -> Kind:
    """The kind, with each relative range that the law has within the model's."""
    ranges = list(kind.relative_region)
    pairs = zip(float_ranges(kind.relative_region), law.relative_region, strict=False)
    for index, (stated, own) in enumerate(pairs):
        if ranges[index] and own != stated and stated[0] <= own[0] < own[1] <= stated[1]:
            ranges[index] = Fraction(own[0]), Fraction(own[1])
    is_same = tuple(ranges) == kind.relative_region
    return kind if is_same else replace(kind, relative_region=tuple(ranges))


def narrowed_regions(part: Part) -> Iterator[str]:
    """A warning for each law whose proof covers only a part of the model's relative region."""
    content = part.content
    for name in content.example.values():
        law, stated = content.law(name), part.network.agents[name].kind.relative_region
        triples = zip(law.metric.states, law.relative_region, float_ranges(stated), strict=False)
        if ranges := [f"other.{x} - {x} in [{r[0]:g}, {r[1]:g}]" for x, r, s in triples if r != s]:
            yield (
                f"no metric was found on the whole relative_region of {name}. The proof covers "
                f"{', '.join(ranges)}, around its reference; a step outside that is unproved"
            )


def _matches(law: Law, chart: Chart) -> bool:
    kind = chart.kind
    return (
        (law.metric.states, law.inputs, law.drive)
        == (kind.type.states, kind.type.inputs, kind.type.drive)
        and law.metric.features == chart.features
        and law.metric.region == float_ranges(kind.region)
        and law.input_limits == float_ranges(kind.input_limits)
    )


def routes_of(layout: NetworkLayout) -> dict[str, dict[str, str]]:
    """`AgentEntry.relayed`, for each agent that is in a group."""
    groups = groups_of(layout.network) if layout.structure == GROUP else []
    routes = (relay_routes(layout.network, names) or {} for names in groups)
    return {name: own for group in routes for name, own in group.items()}


def check_members(part: Part, layout: NetworkLayout) -> None:
    """All that a design states of one agent must follow from the model and the proof."""
    routes, factors = routes_of(layout), amplifications(part)
    for name, agent in part.network.agents.items():
        stated = part.content.members[name]
        varying = layout.charts[stated.law].kind.varying
        own = member_of(agent, stated.law, varying, routes.get(name, {}), stated.amplification)
        if own != stated and (stated.start or replace(own, start=()) != stated):
            raise NoCertificateError(_difference(name, stated, own))
        if not math.isclose(stated.amplification, factors[name], rel_tol=1e-6):
            raise NoCertificateError(f"the amplification of {name} is not that of the proof")


def _difference(name: str, stated: AgentEntry, own: AgentEntry) -> str:
    if stated.start not in ((), own.start):
        return f"{name} does not start where the model places it"
    key = next(k for k, value in vars(own).items() if k != "start" and value != getattr(stated, k))
    verb = "are" if key in ("parameters", "links") else "is"
    return f"the {key} of {name} {verb} not the model's"
