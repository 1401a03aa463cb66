"""A robot's own dynamics, integrated from a table over the short time of a delay."""

import math
from typing import Any

import numpy as np

from ccm_core.internal import FUNCTIONS, Array, Metric, Table
from ccm_node_controller._kernel.numerics import compiled, kernel

_TOLERANCE, _MOST_STEPS = 1e-4, 2000


@compiled
def _rates(model: Any, state: Any, inputs: Any, features: Any, out: Any) -> None:
    scalings, terms, coefficients, _sizes = model
    for k in range(len(scalings)):
        value, function = state[int(scalings[k, 0])], scalings[k, 1]
        value = math.sin(value) if function == 1 else math.cos(value) if function == 2 else value
        features[k] = (value - scalings[k, 2]) / scalings[k, 3]
    for i in range(len(out)):
        out[i] = 0.0
    for index in range(len(terms)):
        value = coefficients[index] * (inputs[terms[index, 1] - 1] if terms[index, 1] else 1.0)
        for k in range(len(features)):
            for _ in range(terms[index, 2 + k]):
                value *= features[k]
        out[terms[index, 0]] += value


@kernel
def _advance(model: Any, state: Any, spans: Any, scratch: Any) -> bool:
    """Heun's method. The step adapts, so that stiff dynamics cannot make it diverge."""
    size, count, steps = len(state), (spans.shape[1] - 1) // 2, 0
    first, second, trial = scratch[0, :size], scratch[1, :size], scratch[2, :size]
    inputs, features = scratch[3, :count], scratch[4, : len(model[0])]
    for span in spans:
        done, step = 0.0, span[0]
        while done < span[0] - 1e-12:
            step, steps = min(step, span[0] - done), steps + 1
            if steps > _MOST_STEPS:
                return False
            for k in range(count):
                inputs[k] = span[1 + k] + span[1 + count + k] * (done + step / 2)
            _rates(model, state, inputs, features, first)
            for i in range(size):
                trial[i] = state[i] + step * first[i]
            _rates(model, trial, inputs, features, second)
            is_fine = True
            for i in range(size):
                change = abs(second[i] - first[i])
                is_gentle = change <= 0.2 * abs(first[i])
                is_fine &= is_gentle or step * change <= _TOLERANCE * model[3][i]
            if is_fine:
                for i in range(size):
                    state[i] += step * (first[i] + second[i]) / 2
                done += step
            step *= 1.5 if is_fine else 0.4
    return True


class Dynamics:
    """x' = f(x) + B(x) u, from the table [f B]."""

    def __init__(self, metric: Metric, rates: Table) -> None:
        features = metric.features
        scalings = [(f.state, FUNCTIONS.index(f.function), f.centre, f.scale) for f in features]
        terms = [(row, column, *exponents) for row, column, exponents in rates.terms]
        self._model = (
            np.array(scalings, dtype=float).reshape(-1, 4),
            np.array(terms, dtype=np.int64).reshape(-1, 2 + len(features)),
            np.array(list(rates.terms.values()), dtype=float),
            np.array([high - low for low, high in metric.region]).clip(max=1.0),
        )
        self._scratch = np.zeros((5, max(rates.rows, rates.columns, len(features))))

    def advance(self, state: Array, spans: Array) -> bool:
        """In place. A span is its seconds, the inputs at its start, then their slopes.

        Returns False if the solution escapes.
        """
        return bool(_advance(self._model, state, spans, self._scratch))
