"""Seeded runs that try to break a design's tubes and input limits."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from ccm_core.internal import Mode
from ccm_planning.internal import references_of
from ccm_sim.internal import ClosedLoop
from ccm_synthesis.internal import check_with_margins

KINDS = ("random", "worst", "random", "worst", "constant")


@dataclass
class Trials:
    tube_fractions: dict = field(default_factory=dict)
    """By state name: the largest share of its tube that any agent used in any run."""
    closest_input: float = 0.0
    unproved_runs: int = 0

    @property
    def closest_tube(self):
        return max(self.tube_fractions.values())


def _start_at_energy(loop, origin, energy, random):
    """On the edge of the stated set, with the error in one agent or in all."""
    direction = random.standard_normal(len(origin))
    parts = list(loop.integrator.indexing.states.values())
    if random.random() < 0.7:
        direction *= np.isin(np.arange(len(origin)), np.r_[parts[random.integers(len(parts))]])

    def excess(size):
        return min(loop.energies(origin + size * direction, origin).sum(), 1e9) - 0.999 * energy

    far = 1e-3
    while excess(far) < 0:
        far *= 2
    return origin + brentq(excess, 0, far) * direction


def run_trials(content, count, seconds):
    """Even seeds start on the reference, as tubes require; odd ones on the stated set's edge."""
    loop, result = ClosedLoop(content), Trials()
    verdict, references = (
        check_with_margins(content, loop.network),
        references_of(loop.network, seconds),
    )
    times = np.arange(0, seconds, min(0.02, content.max_period / 2))
    origin = references.at(0.0)[0].copy()
    for seed in range(count):
        start = origin
        if seed % 2 and verdict.max_initial_energy:
            start = _start_at_energy(
                loop, origin, verdict.max_initial_energy, np.random.default_rng(seed)
            )
        run = loop.run(references, times, start, KINDS[seed % len(KINDS)], seed)
        result.unproved_runs += any(
            (track.modes != Mode.TRACKING).any() for track in run.agents.values()
        )
        for name, track in run.agents.items():
            limits = np.abs(content.law(name).input_limits).min(axis=1)
            result.closest_input = max(result.closest_input, (np.abs(track.inputs) / limits).max())
            farthest = np.abs(track.states - track.references).max(axis=0)
            for (state, radius), error in zip(verdict.tubes[name].items(), farthest, strict=True):
                if start is origin:
                    result.tube_fractions[state] = max(
                        result.tube_fractions.get(state, 0), error / radius
                    )
    return result
