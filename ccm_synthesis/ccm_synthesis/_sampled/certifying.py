"""From a solution on samples to a design with all of its bounds and certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ccm_core.internal import Array, DesignData, Field, Law, PolynomialTable, encode_exact
from ccm_model.internal import float_ranges
from ccm_proof.internal import (
    BERNSTEIN,
    BoundObligations,
    NetworkLayout,
    Obligation,
    Poll,
    ProofPlants,
    StatedValues,
    ZeroOrderHold,
    axes_of,
    equations_of,
    motion_of,
    obligations_of,
    poly,
    sos_proof,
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


def uncertified(program: SampledProgram) -> DesignData:
    """The solution as a design with the multipliers of its rate, and no bounds or certificates."""
    layout, x = program.plants.layout, program.exchange.x
    laws = list(_laws(program, x))
    links = empty_links(layout, laws)
    matrices = program.ansatz.matrices(x)
    proof = {
        "format": 3,
        "standalone": 1,
        "units": [[1.0] * chart.size for chart in layout.charts],
        "time_unit": 1.0,
        "enclosure_degree": DIRECTION_DEGREE,
        "growth": 0,
        "bounds": {},
        # The rate's matrices are blocks of those for the hold, so the same multipliers serve.
        "matrices": {
            name.replace("hold", "rate"): entries
            for name, entries in matrices.items()
            if name.startswith(("hold push", "hold leeway"))
        },
        "certificates": {},
    }
    return content_for(layout, program.goal.rate, program.goal.gain, laws, links, proof)


def with_bounds(content: DesignData, plants: ProofPlants) -> DesignData:
    """Add the bounds on W, and on the states, inputs and errors if the model needs them."""
    layout, scaling, ansatz = plants.layout, scaling_of(plants), SampledAnsatz().fix(content.laws)
    posed = list(BoundObligations(layout, scaling, ansatz).metric())
    if layout.network.has_disturbances or layout.network.has_limits:
        posed += sos_proof.size_obligations(layout, scaling, ansatz)
    names = {unknown - 1: name for name, unknown in ansatz.scalars.items()}
    found = (tightest(obligation) for obligation in posed)
    return with_proof(content, bounds={names[k]: float(rounded(value)) for k, value in found})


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
