"""An estimate of the longest control period that a design's gains can stand.

The proof is about continuous feedback. Here the closed loop is frozen at samples of the region.
The period must not exceed the time constant of the fastest feedback pole, and holding the input
for that long may cost at most half of the contraction rate.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import linalg

from ccm_core.internal import Array, Content, feature_values
from ccm_model.internal import Agent
from ccm_synthesis._proof.inequalities.layout import Layout
from ccm_synthesis._search.linearisation import MOST_NEIGHBOURS, Linearisation, search_box
from ccm_synthesis._search.programs.levels import Level

_SAMPLES = 48
_PERIODS = [
    float(f"{digits}e{power}") for power in range(2, -10, -1) for digits in (5, 4, 2.5, 2, 1)
]


def with_periods(content: Content, layout: Layout) -> Content:
    """A stated period is the law's own. An assumed one serves where the estimate is shorter."""
    periods = [math.inf] * len(content.laws)
    for node, name in layout.nodes.items():
        kind, loop = layout.charts[node.law].kind, _FrozenLoop(content, layout, name)
        timing, period = kind.timing, loop.longest_period()
        if timing and timing.period and "period" not in timing.assumed:
            period = timing.period
        elif timing and timing.period and (kind.type.is_base or loop.stands(timing.period)):
            period = max(period, timing.period)
        periods[node.law] = min(periods[node.law], period)
    laws = (replace(law, max_period=p) for law, p in zip(content.laws, periods, strict=True))
    return replace(content, laws=tuple(laws))


def stands_its_period(content: Content, level: Level) -> bool:
    """Whether the model's period suits the plant's own fast motion too, which `hold` ignores.

    A base has none but its own stable lag, and a frozen loop misjudges gains that turn with it.
    """
    layout = level.layout
    kinds = ((name, layout.charts[node.law].kind) for node, name in layout.nodes.items())
    return all(
        _FrozenLoop(content, layout, name).stands(kind.timing.period)
        for name, kind in kinds
        if kind.timing and kind.timing.period and not kind.type.is_base
        if kind.timing.is_stated or level.hold_share == 1
    )


def _samples(agent: Agent, layout: Layout, random: np.random.Generator) -> Array:
    """Mostly corners of the region, where the gains are usually largest."""
    low, high = search_box(agent, list(layout.charts[layout.law_of[agent.name]].angles))
    return np.clip(random.uniform(-1, 2, (_SAMPLES, len(low))), 0, 1) * (high - low) + low


class _FrozenLoop:
    """One agent's linearised loop at samples of the region."""

    def __init__(self, content: Content, layout: Layout, name: str) -> None:
        everyone, random = layout.network.agents, np.random.default_rng(0)
        agent, law, index = everyone[name], content.law(name), layout.law_of[name]
        agents = [agent, *(everyone[other] for other in agent.neighbours[:MOST_NEIGHBOURS])]
        states = [_samples(member, layout, random) for member in agents]
        _, a, b = Linearisation(agents).at(states)
        own, w = feature_values(law.metric.features, states[0]), law.metric.dual(states[0])
        rho, coupling = law.rho.evaluate(own), np.zeros(_SAMPLES)
        for heard, count in Counter(layout.law_of[other] for other in agent.neighbours).items():
            link, metric = content.links[index, heard], content.laws[heard].metric
            other = _samples(everyone[layout.example[heard]], layout, random)
            both = np.hstack([own, feature_values(metric.features, other)])
            rho += count * link.rho.evaluate(both)
            if link.y.terms:
                push = np.linalg.solve(np.linalg.cholesky(w), b @ link.y.evaluate(both))
                scaled = np.linalg.solve(
                    np.linalg.cholesky(metric.dual(other)), push.swapaxes(1, 2)
                )
                coupling += count * np.linalg.norm(scaled, 2, axis=(1, 2))
        feedback = b @ (rho * law.direction.evaluate(own) + law.y.evaluate(own)) @ np.linalg.inv(w)
        self._a, self._feedback, self._rate = a, feedback, float(content.rate)
        self._fastest = float((np.abs(np.linalg.eigvals(feedback)).max(axis=1) + coupling).max())
        slowest = np.linalg.eigvals(a + feedback).real.max(axis=1)
        self._allowed = np.maximum(slowest, -self._rate) + self._rate / 2

    def stands(self, period: float) -> bool:
        return bool(np.all(_growth(self._a, self._feedback, period) <= self._allowed))

    def longest_period(self) -> float:
        fastest = max(self._fastest, 4 * self._rate)
        return next((p for p in _PERIODS if p * fastest <= 1 and self.stands(p)), _PERIODS[-1])


def _growth(a: Array, feedback: Array, period: float) -> Array:
    """The growth rate of each frozen loop when its input is held for `period`."""
    size = a.shape[-1]
    joint = np.zeros((len(a), 2 * size, 2 * size))
    joint[:, :size, :size], joint[:, :size, size:] = a, feedback
    with np.errstate(all="ignore"):
        flow = linalg.expm(joint * period)
        step = np.nan_to_num(flow[:, :size, :size] + flow[:, :size, size:], nan=1e30).clip(
            -1e30, 1e30
        )
        growth: Array = np.log(np.abs(np.linalg.eigvals(step)).max(axis=1)) / period
    return growth
