"""The layout and the parts of a design that its model fixes, whichever search found the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from ccm_core.internal import AgentEntry, DesignData, Field, Law, Link, Metric, PolynomialTable
from ccm_model.internal import AgentType, Kind, Network, float_ranges, identified, split_symbol
from ccm_proof.internal import SUM_OF_SQUARES, Chart, NetworkLayout, charts_of, start_of


def layout_by_kind(network: Network) -> NetworkLayout:
    charts, index = charts_of(network), {kind: k for k, kind in enumerate(network.kinds)}
    law_of = {name: index[agent.kind] for name, agent in network.agents.items()}
    return NetworkLayout(network, law_of, [charts[kind] for kind in network.kinds])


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


def members_of(network: Network, law_of: Mapping[str, int]) -> dict[str, AgentEntry]:
    return {
        name: AgentEntry(law_of[name], agent.neighbours, start_of(agent), agent.kind.radius)
        for name, agent in network.agents.items()
    }


def empty_links(layout: NetworkLayout, laws: Sequence[Law]) -> dict[tuple[int, int], Link]:
    """No gains on any neighbour."""
    shapes = {(i, j): (len(laws[i].inputs), layout.charts[j].size) for i, j in layout.links}
    return {pair: Link(PolynomialTable(1, 1), PolynomialTable(*s)) for pair, s in shapes.items()}


def content_for(
    layout: NetworkLayout,
    rate: Fraction,
    gain: str,
    laws: Sequence[Law],
    links: Mapping[tuple[int, int], Link],
    proof: dict[str, Any],
) -> DesignData:
    network = layout.network
    listeners = sorted({listener for listener, _ in links})
    content = DesignData(
        network.name, rate, gain, network.text, network.files,
        tuple(laws), links, members_of(network, layout.law_of), Field(proof, "the proof"),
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
    kinds = {content.members[name].law: agent.kind for name, agent in network.agents.items()}
    laws = list(content.laws)
    for listener, heard in content.links:
        law, values, names = laws[heard], kinds[heard].parameters, read[kinds[listener].type]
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
