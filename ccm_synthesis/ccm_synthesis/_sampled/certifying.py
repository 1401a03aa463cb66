"""From a solution on samples to a design with all of its bounds and certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from typing import Any

import numpy as np

from ccm_core.internal import Array, DesignData, Field, Law, Link, PolynomialTable, encode_exact
from ccm_model.internal import float_ranges
from ccm_proof.internal import (
    BERNSTEIN,
    GROUP,
    BoundObligations,
    NetworkLayout,
    Obligation,
    Part,
    Poll,
    ProofPlants,
    StatedValues,
    ZeroOrderHold,
    amplifications,
    axes_of,
    constant_gains,
    equations_of,
    motion_of,
    obligations_of,
    poly,
    sos_proof,
    teams_of,
    times_metric,
)
from ccm_synthesis._content import content_for, empty_links, labelled, law_for
from ccm_synthesis._sampled.ansatz import SampledAnsatz, rounded
from ccm_synthesis._sampled.program import DIRECTION_DEGREE, SampledProgram, scaling_of
from ccm_synthesis._sampled.samples import tightest
from ccm_synthesis._sampled.subdivision import cell_certificate


def with_proof(content: DesignData, **parts: Any) -> DesignData:
    """Add to the proof's sections, or set its other entries."""
    proof: dict[str, Any] = content.proof.value | {"format": 3}
    for key, part in parts.items():
        proof[key] = proof.get(key, {}) | part if isinstance(part, dict) else part
    return replace(content, proof=Field(proof, "the proof"))


def with_premises(
    laws: Sequence[Law], plants: ProofPlants, posed: Iterable[Obligation]
) -> list[Law]:
    """Have each controller monitor the relative region, and the inputs on which `posed` depends."""
    read = set[tuple[int, str]]()
    for obligation in posed:
        for name in axes_of(obligation):
            slot, _, plain = name.name.partition(":")
            if slot.isdigit():
                kind = obligation.space.charts[int(slot)].kind
                read |= {(k, plain) for k, plant in enumerate(plants.of_law) if plant.kind is kind}
    found = []
    for index, (law, plant) in enumerate(zip(laws, plants.of_law, strict=True)):
        ranges = [plant.ranges[u] if (index, u.name[2:]) in read else None for u in plant.inputs]
        relative = float_ranges(plant.kind.relative_region)
        proved = float_ranges(tuple(ranges)) if any(ranges) else ()
        found.append(replace(law, proved_inputs=proved, relative_region=relative))
    return found


def _laws(program: SampledProgram, x: Array) -> Iterator[Law]:
    plants, ansatz = program.plants, program.ansatz
    for index, (chart, plant) in enumerate(zip(plants.layout.charts, plants.of_law, strict=True)):
        kind, n, m = chart.kind, chart.size, len(plant.inputs)
        direction = {(r, c, e): poly.to_fraction(v) for r, c, e, _, v in ansatz.direction(index)}
        w, rho = ansatz.table("w", index, x, n, n), ansatz.table("rho", index, x, 1, 1)
        tables = w, rho, PolynomialTable(m, n, direction), ansatz.table("y", index, x, m, n)
        law = law_for(chart, *tables, motion=motion_of(chart, has_equations=True))
        yield replace(law, changed_rows=plant.changed, equations=equations_of(kind))


def bare_proof(layout: NetworkLayout) -> dict[str, Any]:
    return {
        "format": 3,
        "standalone": 1,
        "units": [[1.0] * chart.size for chart in layout.charts],
        "time_unit": 1.0,
        "enclosure_degree": DIRECTION_DEGREE,
        "growth": 0,
        "bounds": {},
        "certificates": {},
        **({"structure": layout.structure} if layout.structure else {}),
    }


def uncertified(program: SampledProgram) -> DesignData:
    """The solution as a design with the multipliers of its rate, and no bounds or certificates."""
    layout, x = program.plants.layout, program.exchange.x
    laws = list(_laws(program, x))
    teams = teams_of(layout) if layout.structure == GROUP else []
    pairs = (pair for team in teams for pair in permutations(team.laws, 2))
    links = empty_links((*layout.links, *pairs), laws)
    content = content_for(
        layout, program.goal.rate, program.goal.gain, laws, links, bare_proof(layout)
    )
    return with_multipliers(content, program.ansatz.matrices(x))


def with_multipliers(content: DesignData, matrices: Mapping[str, Any]) -> DesignData:
    """Add those for the hold, if it is claimed. The rate's matrices are blocks of them."""
    held = {name: entries for name, entries in matrices.items() if name.startswith("hold")}
    own = {n.replace("hold", "rate"): e for n, e in held.items() if not n.startswith("hold weight")}
    is_held = "hold rate" in content.proof.value["bounds"]
    return with_proof(content, matrices=own | held if is_held else own)


def listed(matrix: Array, columns: Sequence[int] = ()) -> list[list[float]]:
    """A matrix as a proof states it, perhaps in these columns."""
    entries = np.ndenumerate(matrix)
    return [[i, columns[j] if columns else j, float(rounded(value))] for (i, j), value in entries]


def with_constant_gains(content: DesignData, plants: ProofPlants) -> DesignData:
    """Give the controllers the tables of the gains K that the proof states."""
    laws, links = list(content.laws), dict(content.links)
    for (i, j), gain in constant_gains(content, plants, StatedValues(content)).items():
        is_own = i == j and plants.layout.structure == GROUP
        skipped = 0 if is_own else len(laws[i].metric.features)
        table = times_metric(gain, laws[j].metric.w, len(laws[i].inputs), skipped)
        if is_own:
            laws[i] = replace(laws[i], y=table)
        else:
            links[i, j] = Link(PolynomialTable(1, 1), table)
    return replace(content, laws=tuple(laws), links=links)


def with_amplifications(content: DesignData, layout: NetworkLayout) -> DesignData:
    if not layout.structure:
        return content
    factors = amplifications(Part(content, layout.network))
    members = {n: replace(own, amplification=factors[n]) for n, own in content.members.items()}
    return replace(content, members=members)


def with_bounds(content: DesignData, plants: ProofPlants) -> DesignData:
    """Add the bounds on W, and on the states, inputs and errors if the model needs them.

    Any that the proof has already stay.
    """
    layout, scaling, ansatz = plants.layout, scaling_of(plants), SampledAnsatz().fix(content)
    posed = list(BoundObligations(layout, scaling, ansatz).metric())
    if layout.network.has_disturbances or layout.network.has_limits:
        posed += sos_proof.size_obligations(layout, scaling, ansatz)
    names = {unknown - 1: name for name, unknown in ansatz.scalars.items()}
    found = (tightest(obligation) for obligation in posed)
    bounds = {names[k]: float(rounded(value)) for k, value in found}
    return with_proof(content, bounds=bounds | content.proof.value["bounds"])


def with_hold(
    content: DesignData,
    rate: Fraction,
    holds: Sequence[ZeroOrderHold | None],
    matrices: Mapping[str, Any],
) -> DesignData:
    bounds = {f"hold multiplier {k}": encode_exact(h.multiplier) for k, h in enumerate(holds) if h}
    own = {name: entries for name, entries in matrices.items() if name.startswith("hold")}
    return with_proof(content, bounds=bounds | {"hold rate": encode_exact(rate)}, matrices=own)


def bernstein_certificates(obligations: Iterable[Obligation], poll: Poll) -> dict[str, Any]:
    """A Bernstein certificate for each obligation. Raises `BadCellError` if one fails."""
    return {o.key: labelled(cell_certificate(o, poll), BERNSTEIN) for o in obligations if o.matrix}


def certified(content: DesignData, layout: NetworkLayout, poll: Poll) -> DesignData:
    """Add a Bernstein certificate for each obligation that has no certificate yet."""
    known = content.proof.value["certificates"]
    obligations = obligations_of(content, layout, StatedValues(content))
    found = bernstein_certificates((o for o in obligations if o.key not in known), poll)
    return with_proof(content, certificates=found)
