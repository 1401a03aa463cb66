"""The search for each state's own tube, where W is constant. `ccm_proof` says why it holds."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from ccm_core.internal import DesignData, Field, PolynomialTable, encode_exact
from ccm_model.internal import Network
from ccm_proof.internal import (
    STRUCTURES,
    BoundObligations,
    Claim,
    Guarantees,
    Part,
    Poll,
    ProofPlants,
    StatedValues,
    UnboundedError,
    allows_state_tubes,
    gain_of,
    in_metrics,
    matching_parts,
    plants_of,
    rational,
    state_tube_obligations,
)
from ccm_synthesis._errors import AttemptError
from ccm_synthesis._sampled import certifying
from ccm_synthesis._sampled.allowed_terms import AllowedTerms
from ccm_synthesis._sampled.ansatz import SampledAnsatz
from ccm_synthesis._sampled.exchange import Exchange
from ccm_synthesis._sampled.program import MARGIN, scaling_of
from ccm_synthesis._solvers.line_search import best_point

_MAX_STATES = 24  # of all laws together; more would take longer than the design itself
_OTHERS = 1e-4  # the weight in the cost of the other states' reaches, each relative to its first
_WORTH_A_PROOF = 0.8  # the factor by which a state's tube must shrink
_CEILING = 1e9  # a cost that must exceed this counts as infeasible


class _StateTubeProgram:
    """Minimises the reach of the states with one name, at the first tube's supply of energy."""

    def __init__(
        self, content: DesignData, plants: ProofPlants, state: str, rate: Fraction, poll: Poll
    ) -> None:
        self._content, self._plants, self._rate, self._poll = content, plants, rate, poll
        self._ansatz = ansatz = SampledAnsatz()
        stated, layout, scaling, weights = (
            StatedValues(content),
            plants.layout,
            scaling_of(plants),
            {},
        )
        for index, (law, plant) in enumerate(zip(content.laws, plants.of_law, strict=True)):
            ansatz.free_metric(
                index, AllowedTerms(plant, layout.charts[index], False), len(plant.states), 0
            )
            ansatz.tables["y", index] = [
                (row, column, powers, unknown, rational(value))
                for ((row, inner, powers), value), (middle, column, _, unknown, _) in product(
                    gain_of(law).terms.items(), ansatz.w(index)
                )
                if inner == middle
            ]
            for k in range(len(plant.kind.disturbance_bounds)):
                ansatz.known[f"rejection {index} {k}"] = stated.number(f"rejection {index} {k}")
            sizes = {i: float(value) for (i, j, _), value in law.metric.w.terms.items() if i == j}
            ansatz.known[f"lower {index}"] = Fraction(_OTHERS**2 * min(sizes.values()))
            for k, name in enumerate(law.metric.states):
                weights[f"reach {index} {k}"] = (1 if name == state else _OTHERS) / sizes[k]
        bounds = BoundObligations(layout, scaling, ansatz)
        fixed = [*bounds.reach(), *(o for o in bounds.metric() if o.key.startswith("lower"))]
        claims = (Claim("tube", rate, is_disturbed=True, margin=m) for m in (Fraction(0), MARGIN))
        posed = (
            [*fixed, *STRUCTURES[layout.structure](plants, scaling, ansatz, c).obligations()]
            for c in claims
        )
        exchange = Exchange(zip(*posed, strict=True), poll)
        cost = np.zeros(len(exchange.x))
        cost[[ansatz.scalars[name] - 1 for name in weights]] = list(weights.values())
        self._x = exchange.solve(lambda _: cost, _CEILING)
        self.size = float(cost @ self._x) / float(rate)
        """In proportion to the square of the tube."""

    def proved(self) -> DesignData:
        """The design in the new metrics, whose proof is an entry of `state_tubes`."""
        ansatz, layout, laws = self._ansatz, self._plants.layout, enumerate(self._content.laws)
        metrics = [ansatz.table("w", k, self._x, *[len(law.metric.states)] * 2) for k, law in laws]
        bounds = {
            name: encode_exact(value) for name, value in ansatz.known.items() if "rejection" in name
        }
        proof = certifying.bare_proof(layout) | {
            "W": [*map(PolynomialTable.to_json, metrics)],
            "bounds": bounds | {"tube rate": encode_exact(self._rate)},
            "matrices": ansatz.matrices(self._x),
        }
        content = certifying.with_bounds(
            in_metrics(self._content, metrics, Field(proof, "")), self._plants
        )
        obligations = state_tube_obligations(content, layout)
        return certifying.with_proof(
            content, certificates=certifying.bernstein_certificates(obligations, self._poll)
        )


def with_state_tubes(content: DesignData, network: Network, poll: Poll) -> DesignData:
    """The design itself, if no state gains much from a tube of its own."""
    states = [name for law in content.laws for name in law.metric.states]
    if not (
        network.has_disturbances and len(states) <= _MAX_STATES and allows_state_tubes(content)
    ):
        return content
    ((_, layout),) = matching_parts(content, network)
    plants, entries, start = (
        plants_of(layout, content.laws),
        [],
        StatedValues(content).number("tube rate"),
    )

    def widest(own: DesignData) -> dict[str, float]:
        tubes = Guarantees(Part(own, network)).tubes().values()
        return {state: max(tube.get(state, 0.0) for tube in tubes) for state in states}

    least = widest(content)
    for state in dict.fromkeys(states):
        programs: dict[Fraction, _StateTubeProgram] = {}

        def size(
            rate: Fraction, state: str = state, known: dict[Fraction, _StateTubeProgram] = programs
        ) -> float:
            known[rate] = _StateTubeProgram(content, plants, state, rate, poll)
            return known[rate].size

        with suppress(AttemptError, UnboundedError):
            best = programs[best_point(size, start, halvings=0)].proved()
            if (found := widest(best))[state] < _WORTH_A_PROOF * least[state]:
                least = {name: min(least[name], found[name]) for name in least}
                entries.append(best.proof.value)
    proof = Field(content.proof.value | {"state_tubes": entries}, "the proof")
    return replace(content, proof=proof) if entries else content
