"""Gains that tolerate a zero-order hold (ZOH) and a delay.

An input that is held for h seconds, or comes that late, adds about 1.5 h (BY)^T W^-1 (BY) to T.
With a constant Z such that B Z B^T <= W, that is at most 1.5 h Y^T Z^-1 Y, which a Schur
complement adds with one row for each input. Y is a sum over the agent and its neighbours, so each
term takes a part of Z. For a base, whose command only has to keep up with its velocity, the cost
is that of their difference. All this shapes the gains; no proof rests on it.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from ccm_model.internal import Kind, Network
from ccm_proof.internal import (
    BlockSum,
    Contraction,
    InequalityVariant,
    Obligation,
    PlacedTables,
    Poly,
    poly,
    rational,
    sos_proof,
    stated_period,
    whole_drift,
)
from ccm_synthesis._sos.programs.ansatz import Ansatz
from ccm_synthesis._sos.programs.sizes import power_of_two
from ccm_synthesis._timing.linearisation import Linearisation, search_box

_COST = Fraction(3, 2)  # the 1.5 above
_PRICE = 1e-6  # the cost of each diagonal entry of Z
_POINTS = 64  # of the region, at which an agent's own decay is found
_LEFT_FOR_A_BASE = 1 / 4  # of its latency: its lag is modelled, and it predicts over the delay
_SPEED_WEIGHT = Fraction(6, 5)  # against turning, or a base would catch up and then brake hard
_GENTLE_TURN = 0.06  # rad that a base may turn within its latency, with no allowance
_SPIN_FRACTION = 0.1  # of the rate, given up for each square of that angle


def latency_of(kind: Kind) -> float:
    """The period plus the delay, in seconds, that the gains must tolerate."""
    if kind.timing is None:
        return 0.0
    late = kind.timing.period + kind.timing.delay
    return late * (_LEFT_FOR_A_BASE if kind.type.is_base else 1)


def most_from_feedback(seconds: float) -> Fraction:
    """What gains can add to a rate: BY, its transpose and their cost are at least -W / (1.5 h)."""
    return 1 / (2 * _COST * Fraction(seconds))


def is_past_the_period(network: Network, rate: Fraction) -> bool:
    """Whether some agent's own decay, the mean of its modes', leaves feedback too much to add."""
    random = np.random.default_rng(0)
    for agent in {agent.kind: agent for agent in network.agents.values()}.values():
        if period := stated_period(agent.kind):
            near = [agent, *(network.agents[name] for name in agent.neighbours)]
            states = [random.uniform(*search_box(a), (_POINTS, len(a.initial))) for a in near]
            a = Linearisation(near, states).jacobian(whole_drift(agent.kind.type, len(near) - 1))
            decay = -np.einsum("kii->ki", a).mean(axis=1).min()
            if rate - most_from_feedback(period) > decay:
                return True
    return False


def _spin_allowance(terms: PlacedTables, hold: float) -> Poly:
    """The fraction of the rate that this inequality gives up while a base spins.

    Its errors then change places faster than any gain that is held that long could follow.
    """
    kind = terms.space.charts[0].kind
    drive = kind.type.drive
    if not (kind.gear and kind.type.is_base and drive and "angular_z" in drive.twist):
        return Poly()
    top = kind.channels["angular_z"].top
    excess = max((hold / _GENTLE_TURN) ** 2 - top**-2, 0.0)
    turn_rate = terms.space.value(0, drive.odometry.index("angular_z"))
    weight = Fraction(_SPIN_FRACTION * excess).limit_denominator(10**6)
    return (turn_rate**2).scaled(rational(weight))


def _own_effort(terms: PlacedTables) -> poly.Matrix:
    """Y; for a base, less the rows of W of the velocities that it commands."""
    agent_type = terms.type(0)
    if not (agent_type.is_base and (drive := agent_type.drive)):
        return terms.own_gain(0)
    rows = enumerate(map(drive.odometry.index, drive.twist))
    kept = poly.product({position: Poly.constant(-1) for position in rows}, terms.w[0])
    weights = {
        (k, k): Poly.constant(_SPEED_WEIGHT if field.startswith("linear") else 1)
        for k, field in enumerate(drive.twist)
    }
    return poly.product(weights, poly.plus(terms.own_gain(0), kept))


class _LatencyCost(Contraction):
    """The contraction inequality with the cost of holding each agent's input."""

    def __init__(self, ansatz: Ansatz, rate: Fraction) -> None:
        variant = InequalityVariant("side hold", rate)
        super().__init__(ansatz.layout, ansatz.scaling, ansatz, variant)
        self._ansatz, self._bound = ansatz, cache(self._new_bound)
        self._holds = [
            Fraction(latency_of(chart.kind)) * ansatz.level.latency_fraction
            for chart in ansatz.layout.charts
        ]
        self._heard = [0] * len(self._holds)
        """For each law, the most neighbours that add to an agent's gains."""
        law_of = ansatz.layout.law_of
        for name, agent in ansatz.layout.network.agents.items() if any(self._holds) else ():
            links = ((law_of[name], law_of[other]) for other in agent.neighbours)
            count = sum(bool(ansatz.link_rho(*link) or ansatz.link_y(*link)) for link in links)
            self._heard[law_of[name]] = max(self._heard[law_of[name]], count)

    def obligations(self) -> Iterator[Obligation]:
        if any(self._holds):
            yield from super().obligations()
            yield from (self._below_metric(law) for law, hold in enumerate(self._holds) if hold)

    def _new_bound(self, law: int, _is_link: bool) -> tuple[list[poly.Rational], poly.Matrix]:
        """The unit of each input, and the part of Z for the own gain or for each link."""
        units = [rational(unit) for unit in self._scaling.input_units[law]]
        bound: poly.Matrix = {}
        for i, j in combinations_with_replacement(range(len(units)), 2):
            entry = self._ansatz.new_scalar(law, _PRICE * (i == j))
            bound[i, j] = bound[j, i] = entry.scaled(units[i] * units[j])
        return units, bound

    def _below_metric(self, law: int) -> Obligation:
        placed = PlacedTables(self._layout, self._scaling, self._values, [law])
        total, b = BlockSum(placed.space, placed.units), placed.input_matrix(0)
        total.add_symmetric(placed.w[0], 0, rational(1))
        for is_link, count in ((False, 1), (True, self._heard[law]))[: 1 + bool(self._heard[law])]:
            part = poly.product(poly.product(b, self._bound(law, is_link)[1]), poly.transposed(b))
            total.add_symmetric(part, 0, rational(-count))
        return Obligation(f"side hold {law}", "the hold", law, placed.space, total.matrix())

    def _further_rows(self, terms: PlacedTables, total: BlockSum, slots: tuple[int, ...]) -> None:
        law, is_link = terms.laws[slots[0]], len(slots) > 1
        gains = terms.link_gains(*slots) if is_link else (_own_effort(terms),)
        if not (self._holds[law] and any(gains)):
            return
        if allowance := _spin_allowance(terms, float(self._holds[law])):
            factor = -2 * self._sign * rational(self._variant.rate)
            total.add_symmetric(poly.times(allowance, terms.w[0]), 0, factor)
        depth = self._scaling.time_unit / (_COST * self._holds[law])
        units, bound = self._bound(law, is_link)
        first = min(total.new_row(u * rational(power_of_two(math.sqrt(depth)))) for u in units)
        total.add_symmetric(bound, first, rational(depth))
        for slot, gain in zip(slots, gains, strict=True):
            total.add_with_transpose(gain, first, terms.rows[slot], self._sign)


def held_rate_obligations(ansatz: Ansatz, rate: Fraction) -> Iterator[Obligation]:
    """The obligations that prove the rate, and those that fit the gains to the latency."""
    yield from sos_proof.rate_obligations(ansatz.layout, ansatz.scaling, ansatz, rate)
    yield from _LatencyCost(ansatz, rate).obligations()
