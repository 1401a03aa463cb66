"""The layout and the parts of a design that its model fixes, whichever search found the rest."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from ccm_core.internal import AgentEntry, DesignData, Field, Law, Link, Metric, PolynomialTable
from ccm_model.internal import Network, float_ranges, identified
from ccm_proof.internal import SUM_OF_SQUARES, Chart, NetworkLayout, charts_of, start_of


def layout_by_kind(network: Network) -> NetworkLayout:
    charts, index = charts_of(network), {kind: k for k, kind in enumerate(network.kinds)}
    law_of = {name: index[agent.kind] for name, agent in network.agents.items()}
    return NetworkLayout(network, law_of, [charts[kind] for kind in network.kinds])


def content_for(
    layout: NetworkLayout,
    rate: Fraction,
    gain: str,
    laws: Sequence[Law],
    links: Mapping[tuple[int, int], Link],
    proof: dict[str, Any],
) -> DesignData:
    network = layout.network
    members = {
        name: AgentEntry(layout.law_of[name], a.neighbours, start_of(a), a.kind.radius)
        for name, a in network.agents.items()
    }
    listeners = sorted({listener for listener, _ in links})
    content = DesignData(
        network.name, rate, gain, network.text, network.files,
        tuple(laws), links, members, Field(proof, "the proof"),
        self_contained=tuple(law for law in listeners if not layout.charts[law].kind.type.sums),
    )  # fmt: skip
    return identified(content)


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
