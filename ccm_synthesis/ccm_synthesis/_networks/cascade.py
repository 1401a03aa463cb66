"""The program for a cascade. If it is a string, it seeks a string gain near 1 too."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from ccm_core.internal import DesignData, encode_exact
from ccm_proof.internal import (
    STRING,
    Cascade,
    Claim,
    DefinedSpace,
    Obligation,
    PlacedLinks,
    Poly,
    QuadraticForm,
    poly,
)
from ccm_synthesis._errors import AttemptError
from ccm_synthesis._sampled import certifying, fixed_gains
from ccm_synthesis._sampled.program import SampledProgram

_STRING_GAINS = tuple(Fraction(n, 100) for n in (101, 102, 110, 150))  # tried in this order
_LOOSE_GAIN = Fraction(30)  # of a stage, which hardly constrains a search
_LOW_GAIN = Fraction(4)  # of a stage, which is tried where there is no string gain
_SPARE_RATE = Fraction(11, 10)  # each stage alone is made this much faster than the whole
_WORTH_A_GAIN = 100  # the factor by which the condition number may grow for a lower gain
_PULL_WEIGHT = 2.0  # in the cost, of the logarithm of the squared gain to the pulled states


class _Shaping(Cascade):
    """Also bounds the gain from a string's signal to the states that it pulls on, as a gap."""

    def gain(self, listener: int, heard: int) -> poly.Matrix:
        return {}

    def _further_terms(
        self, form: QuadraticForm, term: tuple[int, ...], tangent: poly.Matrix
    ) -> None:
        if self._claim.name == STRING:
            slopes = PlacedLinks(self._plants, term, [(0, 1)]).slopes((0, 1), 1)
            rows = sorted({row for row, _ in slopes})
            pulled = {place: entry for place, entry in tangent.items() if place[0] in rows}
            weight = {(row, row): self._values.scalar("pull") for row in rows}
            form.add_inverse_square(1, weight, pulled, rows)


class _WithLinkGains(_Shaping):
    """A string's gains on the signal are unknowns too."""

    def _link_feedback(
        self, term: tuple[int, ...], z: poly.Matrix, signal: poly.Matrix
    ) -> poly.Matrix:
        if self._claim.name != STRING:
            return {}
        inputs = range(len(self._plants.of_law[term[0]].inputs))
        positions = [*product(inputs, range(len(self.string_signal)))]
        return poly.product(self._values.matrix(f"scaled gain {term[0]}", positions), z)


class CascadeProgram(SampledProgram):
    stage_gain = _LOOSE_GAIN
    string_gain: Fraction | None = None

    def _posed(self, claim: Claim) -> Cascade:
        inequalities = _WithLinkGains if self.goal.gain == "neighbour" else _Shaping
        return inequalities(self.plants, self.scaling, self.ansatz, claim)

    def _variant(self, stage_gain: Fraction, string_gain: Fraction | None) -> SampledProgram | None:
        other = CascadeProgram(self.plants, self.goal, self.claim, self.degree, self.poll)
        other.stage_gain, other.string_gain = stage_gain, string_gain
        with suppress(AttemptError):
            other.solve()
            return other if other.condition < _WORTH_A_GAIN * self.condition else None
        return None

    def solved(self) -> SampledProgram:
        """With the least string gain that it can have, or else a low gain in each stage."""
        self.solve()
        *lower, highest = _STRING_GAINS
        if self._posed(self.claim).string_signal and (last := self._variant(_LOOSE_GAIN, highest)):
            return next(filter(None, (self._variant(_LOOSE_GAIN, gain) for gain in lower)), last)
        return self._variant(_LOW_GAIN, None) or self

    def _claims(self, margin: Fraction) -> list[Claim]:
        claims = [
            replace(claim, rate=claim.rate * _SPARE_RATE, gain=self.stage_gain)
            for claim in super()._claims(margin)
        ]
        if gain := self.string_gain:
            claims.append(Claim(STRING, Fraction(0), margin=margin * (gain - 1) * 10, gain=gain))
        return claims

    def _bounds(self) -> Iterator[Obligation]:
        yield from super()._bounds()
        if self.string_gain:
            size = len(self._posed(self.claim).string_signal)
            matrix = self.ansatz.constant(f"{STRING} leeway", 0, list(range(size)))
            for k in range(size):  # Q^-1 <= signal
                matrix[k, size + k], matrix[size + k, size + k] = (
                    Poly.constant(1),
                    self.ansatz.scalar("signal"),
                )
            upper = {(i, j): entry for (i, j), entry in matrix.items() if i <= j}
            yield Obligation("signal", "", 0, DefinedSpace([], {}), upper)

    def _cost_terms(self) -> Iterator[tuple[float, list[str], float]]:
        yield from super()._cost_terms()
        for name in ("pull", "signal") if self.string_gain else ():
            yield _PULL_WEIGHT, [name], 0.0

    def completed(self, content: DesignData) -> DesignData:
        """Add the least gain of a stage, and its multipliers."""
        holds = self.claim.holds if "hold rate" in content.proof.value["bounds"] else ()
        claim = Claim("hold", self.goal.rate, holds)
        gain, program = fixed_gains.least_stage_gain(content, self.plants, claim, self.poll)
        content = certifying.with_proof(content, bounds={"rate gain": encode_exact(gain)})
        return certifying.with_multipliers(content, program.ansatz.matrices(program.x))

    def with_gains(self, content: DesignData) -> DesignData:
        if not self.string_gain:
            return content
        x, signal, key = (
            self.exchange.x,
            self._posed(self.claim).string_signal,
            f"{STRING} leeway 0",
        )
        q_matrix = self.ansatz.array(key, x, is_symmetric=True)
        matrices = {key: self.ansatz.matrices(x)[key]}
        for listener, heard in self.plants.terms:
            if self.goal.gain == "neighbour" and self.plants.of_law[listener].inputs:
                name = f"scaled gain {listener}"
                gain = self.ansatz.array(name, x) @ np.linalg.inv(q_matrix)
                states = self.plants.of_law[heard].kind.type.states
                matrices[f"gain {listener},{heard}"] = certifying.listed(
                    gain, [*map(states.index, signal)]
                )
        bounds = {f"{STRING} gain": encode_exact(self.string_gain)}
        content = certifying.with_proof(content, bounds=bounds, matrices=matrices)
        return certifying.with_constant_gains(content, self.plants)
