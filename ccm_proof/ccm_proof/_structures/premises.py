"""What each structure's proof assumes of the model and of the controllers' tables."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

from ccm_core.internal import DesignData, PolynomialTable
from ccm_proof._algebra import poly
from ccm_proof._inequalities.closed_loop import Claim
from ccm_proof._inequalities.layout import CASCADE, CONSENSUS, GROUP, NetworkLayout
from ccm_proof._inequalities.plant import ProofPlants
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.cascade import Cascade
from ccm_proof._structures.consensus import covers_spectrum
from ccm_proof._structures.group import SharedMetric, groups_of, relay_routes, teams_of


def graph_problem(layout: NetworkLayout) -> str:
    """Why no proof of the layout's structure can be posed, whatever the gains; empty if one can."""
    network = layout.network
    if network.has_consensus != (layout.structure == CONSENSUS):
        return "agents under `consensus` need a proof of agreement, and no others have one"
    if layout.structure == CONSENSUS:
        odd = (n for n, a in network.agents.items() if a.neighbours and not a.agrees)
        return next(
            (f"{name} has neighbours of its kind that agree, and must too" for name in odd), ""
        )
    for law, heard in layout.surroundings if layout.structure else ():
        is_single = layout.structure == CASCADE and len(heard) == 1
        if not (layout.charts[law].kind.type.is_additive or is_single):
            return f"the dynamics of {layout.example[law]} are no sum over its neighbours"
    for team in teams_of(layout) if layout.structure == GROUP else ():
        if len({*team.laws}) < len(team.laws):
            return f"two agents in the group of {layout.example[team.laws[0]]} have one law"
    for names in groups_of(network) if layout.structure == GROUP else ():
        if relay_routes(network, names) is None:
            return f"in the group of {names[0]}, some state cannot be relayed to all the others"
    return ""


def times_metric(gain: poly.Matrix, w: PolynomialTable, rows: int, skipped: int) -> PolynomialTable:
    """K W: the table of a constant gain K. Its features follow `skipped` others."""
    terms: dict[tuple[int, int, tuple[int, ...]], Fraction] = {}
    for ((row, inner), entry), (place, value) in product(gain.items(), w.terms.items()):
        if inner == place[0]:
            key = row, place[1], (0,) * skipped + place[2]
            terms[key] = terms.get(key, 0) + poly.to_fraction(entry.terms[0]) * value
    return PolynomialTable(rows, w.columns, {key: value for key, value in terms.items() if value})


def constant_gains(
    content: DesignData, plants: ProofPlants, stated: StatedValues
) -> dict[tuple[int, int], poly.Matrix]:
    """The gains K on other agents that the proof covers, by the laws of listener and neighbour."""
    layout, parts = plants.layout, (plants, stated.scaling, stated, Claim("rate", content.rate))
    if layout.structure == CASCADE:
        cascade = Cascade(*parts)
        return {(i, j): cascade.gain(i, j) for i, j in plants.terms}
    teams = teams_of(layout) if layout.structure == GROUP else []
    pairs = (pair for team in teams for pair in product(team.laws, team.laws))
    return {pair: SharedMetric(*parts).gain(*pair) for pair in pairs}


def table_problems(content: DesignData, plants: ProofPlants, stated: StatedValues) -> Iterator[str]:
    layout, gains = plants.layout, constant_gains(content, plants, stated)
    for (listener, heard), link in content.links.items():
        law, w = content.laws[listener], content.laws[heard].metric.w
        shape = len(law.inputs), len(law.metric.features)
        if (
            link.rho.terms
            or link.y.terms != times_metric(gains.get((listener, heard), {}), w, *shape).terms
        ):
            yield f"the gains of {layout.example[listener]} on another's state are not those proved"
    for index, name in layout.example.items() if layout.structure in (GROUP, CONSENSUS) else ():
        law = content.laws[index]
        if any(table.used_features() for table in (law.metric.w, law.y, law.rho, law.direction)):
            yield f"W and the gains of {name} are not constant"
        if layout.structure == CONSENSUS and (
            law.changed_rows or layout.charts[index].kind.varying
        ):
            yield f"agents like {name} cannot agree, as their inputs do not act alike"
        own = times_metric(gains.get((index, index), {}), law.metric.w, len(law.inputs), 0)
        if layout.structure == GROUP and (law.rho.terms or law.y.terms != own.terms):
            yield f"the gain of {name} is not that of its group"
    if layout.structure == CONSENSUS:
        if content.gain == "decentralized":
            yield "under decentralized gains no agent hears another"
        if not covers_spectrum(layout.network, stated.spectrum):
            yield "the proof does not cover the spectrum of the graph"
