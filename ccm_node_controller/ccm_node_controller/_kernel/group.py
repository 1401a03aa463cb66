"""A set of geodesics and the laws that use them: one robot's view, or a whole fleet's."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array, Law, Metric, Share, Table, slices
from ccm_node_controller._kernel import feedback, geodesic
from ccm_node_controller._kernel.packing import ACTIVE, Packer
from ccm_node_controller._kernel.prediction import Dynamics
from ccm_node_controller._kernel.quadrature import GRIDS, MOST_MODES, basis_at
from ccm_node_controller._settings import MAX_ITERATIONS, TOLERANCE


class Group:
    """Write `states`, `references` and `feedforward`; call `step`; read `inputs`.

    A neighbour whose link is empty has no slot, and so costs nothing.
    """

    def __init__(
        self,
        shares: Sequence[Share],
        tolerance: float = TOLERANCE,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        if not 1e-15 <= tolerance < 1 or not 1 <= max_iterations <= 10**6:
            raise InputError(
                "the tolerance must be from 1e-15 to below 1, and max_iterations at least 1"
            )
        self.metrics: dict[str, Metric] = {share.agent: share.law.metric for share in shares}
        for share in shares:
            self.metrics |= {
                n: metric for n, (metric, link) in share.neighbours.items() if not link.is_empty()
            }
        self.state_slices = slices({name: len(m.states) for name, m in self.metrics.items()})
        self.input_slices = slices({share.agent: len(share.law.inputs) for share in shares})
        sizes = [len(metric.states) for metric in self.metrics.values()]
        state_count, input_count = sum(sizes), sum(len(share.law.inputs) for share in shares)
        packer, index = Packer(), {name: k for k, name in enumerate(self.metrics)}
        records = [packer.metric(metric) for metric in self.metrics.values()]
        laws = [
            packer.law(
                share.law,
                index[share.agent],
                self.input_slices[share.agent].start,
                [
                    (index[n], metric, link)
                    for n, (metric, link) in share.neighbours.items()
                    if not link.is_empty()
                ],
            )
            for share in shares
        ]
        head = 1 + 2 * state_count + 2 * input_count
        *memories, scratch = accumulate(
            (geodesic.PATH_HEAD + MOST_MODES * n for n in sizes), initial=head
        )
        largest = max(*sizes, *(len(share.law.inputs) for share in shares))
        active = max(packer.codes[record + ACTIVE] for record in records)
        places = list(
            accumulate(
                geodesic.scratch_sizes(largest, active, packer.most_monomials), initial=scratch
            )
        )
        firsts = (part.start for part in self.state_slices.values())
        slots = [code for slot in zip(records, firsts, memories, strict=True) for code in slot]
        plan = [
            len(sizes),
            len(laws),
            max_iterations,
            state_count,
            input_count,
            largest,
            *places,
            *slots,
            *laws,
        ]
        self._codes = np.array([*packer.codes, *plan, len(packer.codes)], dtype=np.int64)
        self._numbers = np.array(packer.numbers)
        self.values = np.zeros(places[-1] + largest**2 + 7 * largest + 1)
        self.values[0] = tolerance
        cuts = np.cumsum([1, state_count, state_count, input_count])
        _, self.states, self.references, self.feedforward, self.inputs = np.split(
            self.values[:head], cuts
        )
        self.memories = np.array(memories)
        """Where each slot's ENERGY, STATUS and so on are in `values`."""
        limits = np.array([limit for share in shares for limit in share.law.input_limits]).reshape(
            -1, 2
        )
        self.lowest_inputs, self.highest_inputs = limits.T.copy()
        self.has_limits = bool(np.isfinite(limits).any())
        self.step()  # loads or compiles the kernel now, not in the first control period
        self.forget()

    def step(self) -> int:
        """Returns how many laws could not be evaluated; their slots' status is FAILED."""
        return feedback.step(self._codes, self._numbers, GRIDS, self.values)

    def clip(self) -> bool:
        """Bring `inputs` within their limits; returns whether that changed any."""
        if not self.has_limits:
            return False
        clipped = np.minimum(np.maximum(self.inputs, self.lowest_inputs), self.highest_inputs)
        changed: bool = clipped.tolist() != self.inputs.tolist()
        self.inputs[:] = clipped
        return changed

    def forget(self) -> None:
        """Make the next geodesics start cold."""
        self.values[self.memories + geodesic.STATUS] = geodesic.ABSENT

    def field(self, field: int) -> Array:
        """One of ENERGY, ERROR, STATUS, OUTSIDE, LEVEL and WORK, for every slot."""
        return np.asarray(self.values[self.memories + field])

    def path(self, agent: str, points: int) -> Array:
        """The last geodesic of an agent at evenly spaced s, from its reference to its state."""
        part, start = self.state_slices[agent], self.memories[list(self.metrics).index(agent)]
        size, s = part.stop - part.start, np.linspace(0, 1, points)
        modes = self.values[start + geodesic.PATH_HEAD :][: MOST_MODES * size].reshape(
            MOST_MODES, size
        )
        line = np.outer(1 - s, self.references[part]) + np.outer(s, self.states[part])
        return np.asarray(line + basis_at(2 * s - 1)[0] @ modes)


def load_kernel() -> None:
    """Compile the kernels, or load them from the cache. No design needs anything more compiled."""
    one = Table(1, 1, {(0, 0, ()): Fraction(1)})
    metric = Metric(("x",), ((-1.0, 1.0),), (), one)
    Dynamics(metric, Table(1, 2)).advance(np.zeros(1), np.zeros((1, 3)))
    Group([Share("robot", "", 1.0, Law(metric, ("u",), ((-1.0, 1.0),), one, one, one, 1.0), {})])
