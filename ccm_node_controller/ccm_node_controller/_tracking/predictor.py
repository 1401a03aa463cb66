"""Where a robot and its reference will be when the next command takes effect."""

from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Law, Motion, Values
from ccm_node_controller._estimation.history import CommandHistory
from ccm_node_controller._kernel.prediction import Dynamics


class Predictor:
    """The robot moves under the commands already sent, and the reference under its own inputs.

    Both use the same dynamics, so what those leave out hardly changes the error between them.
    """

    def __init__(self, law: Law, motion: Motion, history: CommandHistory) -> None:
        self._dynamics, self._history = Dynamics(law, motion.rates), history
        self._zeros = [0.0] * len(law.inputs)
        self._is_rate = law.drive.integrated if law.drive else [False] * len(law.inputs)
        self.totals: Sequence[Values] = ((), ())
        """The neighbour sums that the feedback cancels: at the references, and at the states."""

    def ahead(
        self,
        state: Values,
        reference: Values,
        feedforward: Values,
        trend: Values,
        start: float,
        end: float,
    ) -> tuple[Values, Values, Values]:
        """The first three arguments, once the commands sent from `start` to `end` have acted.

        `trend` is the feedforward's slope. They come back as they are if the solution escapes.
        """
        if (seconds := end - start) <= 0:
            return state, reference, feedforward
        inputs, trend = [*feedforward] or self._zeros, trend or self._zeros
        sent = [
            (length, *values, *self._zeros)
            for length, values in self._history.spans(start, end, self._is_rate)
        ]
        ends = np.array([state, reference], dtype=float)
        spans = np.array(sent).reshape(-1, 1 + 2 * len(inputs))
        if not (
            self._dynamics.advance(ends[0], spans, self.totals[1])
            and self._dynamics.advance(
                ends[1], np.array([(seconds, *inputs, *trend)]), self.totals[0]
            )
        ):
            return state, reference, feedforward
        later = [value + seconds * slope for value, slope in zip(inputs, trend, strict=True)]
        return ends[0].tolist(), ends[1].tolist(), later
