"""Putting a solved ansatz into the form of a design."""

from fractions import Fraction
from typing import Any

from ccm_core.internal import DesignData, Link, encode_exact
from ccm_proof.internal import motion_of, speed_rate_of
from ccm_synthesis._content import content_for, law_for
from ccm_synthesis._solvers.program import ExactSolution
from ccm_synthesis._sos.programs.ansatz import Ansatz, evaluated, evaluated_scalar


def proof_parts(ansatz: Ansatz, found: ExactSolution) -> dict[str, dict[str, Any]]:
    """The bounds, slacks and certificates of a solution, without those of side constraints."""
    return {
        "bounds": {
            name: encode_exact(evaluated_scalar(scalar, found.unknowns))
            for name, scalar in ansatz.scalars.items()
        },
        "slacks": {
            name: evaluated(terms, found.unknowns, size, size).to_json()
            for name, (size, terms) in ansatz.slacks.items()
            if terms
        },
        "certificates": {k: c for k, c in found.certificates.items() if not k.startswith("side")},
    }


def assemble(ansatz: Ansatz, found: ExactSolution, rate: Fraction) -> DesignData:
    """A design with the proof of its rate, yet to be checked and given its control period."""
    layout, scaling, unknowns = ansatz.layout, ansatz.scaling, found.unknowns
    laws = []
    for index, chart in enumerate(layout.charts):
        kind, n, m = chart.kind, chart.size, len(chart.kind.type.inputs)
        w = evaluated(ansatz.w(index), unknowns, n, n)
        rho = evaluated(ansatz.rho(index), unknowns, 1, 1)
        direction = evaluated(ansatz.direction(index), unknowns, m, n)
        y = evaluated(ansatz.y(index), unknowns, m, n)
        motion, speed_rate = motion_of(chart), speed_rate_of(kind, rate)
        laws.append(law_for(chart, w, rho, direction, y, motion=motion, speed_rate=speed_rate))
    links = {
        (i, j): Link(
            evaluated(ansatz.link_rho(i, j), unknowns, 1, 1),
            evaluated(ansatz.link_y(i, j), unknowns, len(laws[i].inputs), layout.charts[j].size),
        )
        for i, j in layout.links
    }
    parts = proof_parts(ansatz, found)
    proof = {
        "units": [[encode_exact(unit) for unit in units] for units in scaling.units],
        "time_unit": encode_exact(scaling.time_unit),
        "enclosure_degree": scaling.enclosure_degree,
        "growth": scaling.growth,
        **{
            section: {k: v for k, v in entries.items() if k.startswith(("rate", "lower", "upper"))}
            for section, entries in parts.items()
        },
    }
    weights = [ansatz.input_weights(law) for law in range(len(laws))]
    if any(weight != 1 for own in weights for weight in own):
        proof["input_weights"] = [[encode_exact(weight) for weight in own] for own in weights]
    return content_for(layout, rate, ansatz.gain, laws, links, proof)
