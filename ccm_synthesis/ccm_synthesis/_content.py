"""The layout and the parts of a design that its model fixes, whichever search found the rest."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from ccm_core.internal import AgentEntry, DesignData, Field, Law, Link, Metric, PolynomialTable
from ccm_model.internal import (
    AgentType,
    Kind,
    Network,
    float_ranges,
    hull_of,
    identified,
    split_symbol,
)
from ccm_proof.internal import SUM_OF_SQUARES, Chart, NetworkLayout, charts_of, member_of, routes_of


def layout_by(
    network: Network, labels: Mapping[str, Hashable], structure: str = ""
) -> NetworkLayout:
    """Agents with the same label share a law."""
    laws: dict[Hashable, tuple[int, dict[Kind, None]]] = {}
    law_of = {}
    for name, agent in network.agents.items():
        law_of[name], kinds = laws.setdefault(labels[name], (len(laws), {}))
        kinds[agent.kind] = None
    hulls = [hull_of(tuple(kinds)) for _, kinds in laws.values()]
    charts = charts_of(network, hulls)
    return NetworkLayout(network, law_of, [charts[kind] for kind in hulls], structure)


def layout_by_kind(network: Network) -> NetworkLayout:
    return layout_by(network, {name: agent.kind for name, agent in network.agents.items()})


def aspects_of(kind: Kind) -> dict[str, object]:
    """All that a proof or a controller takes from the model, but for the radius and the start."""
    own = kind.type
    totals = {total: sympy.Function("sum")(summand) for total, summand in own.sums.items()}
    return {
        "states": own.states,
        "inputs": own.inputs,
        "period and delay": kind.timing,
        "base": (own.is_base, own.has_data_sheet and (kind.channels, kind.wheelbase)),
        "parameters": kind.parameters,
        "dynamics": [rate.xreplace(totals) for rate in own.rates],
        "region": (kind.region, kind.reverse and kind.reverse.region),
        "relative_region": kind.relative_region,
        "input_limits": kind.input_limits,
        "disturbances": (own.disturbances, kind.disturbance_bounds),
        "errors": own.errors,
        "rate_follows": kind.gear,
        "quirks": kind.quirks,
        "odometry and cmd_vel": (own.drive, kind.channels, kind.wheelbase),
    }


def _members_of(layout: NetworkLayout) -> dict[str, AgentEntry]:
    law_of, routes = layout.law_of, routes_of(layout)
    return {
        name: member_of(
            agent, law_of[name], layout.charts[law_of[name]].kind.varying, routes.get(name)
        )
        for name, agent in layout.network.agents.items()
    }


def empty_links(
    pairs: Iterable[tuple[int, int]], laws: Sequence[Law]
) -> dict[tuple[int, int], Link]:
    """No gains between these laws."""
    shapes = {(i, j): (len(laws[i].inputs), len(laws[j].metric.states)) for i, j in pairs}
    return {pair: Link(PolynomialTable(1, 1), PolynomialTable(*s)) for pair, s in shapes.items()}


def content_for(
    layout: NetworkLayout,
    rate: Fraction,
    gain: str,
    laws: Sequence[Law],
    links: Mapping[tuple[int, int], Link],
    proof: dict[str, Any],
    members: Mapping[str, AgentEntry] | None = None,
) -> DesignData:
    network = layout.network
    listeners = sorted({listener for listener, _ in links})
    content = DesignData(
        network.name, rate, gain, network.text, network.files,
        tuple(laws), links, members or _members_of(layout), Field(proof, "the proof"),
        self_contained=tuple(law for law in listeners if not layout.charts[law].kind.type.sums),
    )  # fmt: skip
    return identified(with_parameters(content, network))


def _names_read(listener: AgentType) -> set[str]:
    """The states and parameters of a neighbour that a type's dynamics read."""
    symbols = (split_symbol(v) for summand in listener.sums.values() for v in summand.free_symbols)
    return {name for slot, name in symbols if slot}


def with_parameters(content: DesignData, network: Network) -> DesignData:
    """Give each law those of its parameters that a listener's dynamics read."""
    read = {own: _names_read(own) for own in network.types}
    kinds, laws = (
        {law: network.agents[n].kind for law, n in content.example.items()},
        list(content.laws),
    )
    for listener, heard in content.links:
        law, values = laws[heard], kinds[heard].parameters
        names = (
            read[kinds[listener].type] - content.members[content.example[heard]].parameters.keys()
        )
        if new := {name: float(values[name]) for name in values if name in names}:
            metric = replace(law.metric, parameters={**law.metric.parameters, **new})
            laws[heard] = replace(law, metric=metric)
    return replace(content, laws=tuple(laws))


def labelled(certificate: dict[str, Any], method: str) -> dict[str, Any]:
    """A certificate names its method, unless that is the only one of design format 1."""
    return certificate if method == SUM_OF_SQUARES else {"method": method, **certificate}


def law_for(
    chart: Chart,
    w: PolynomialTable,
    rho: PolynomialTable,
    direction: PolynomialTable,
    y: PolynomialTable,
    **more: Any,
) -> Law:
    """A control law with these tables. Its control period is estimated later."""
    kind = chart.kind
    metric = Metric(kind.type.states, float_ranges(kind.region), chart.features, w)
    inputs, limits, drive = kind.type.inputs, float_ranges(kind.input_limits), kind.type.drive
    return Law(metric, inputs, limits, rho, direction, y, max_period=1.0, drive=drive, **more)
