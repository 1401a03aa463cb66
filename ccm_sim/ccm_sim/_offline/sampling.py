"""The error that the zero-order hold causes, even in a run that starts on its reference."""

import math
from collections.abc import Callable

import numpy as np

from ccm_core import RunError
from ccm_core.internal import Array
from ccm_model.internal import Integrator
from ccm_planning.internal import References
from ccm_station import Run

_MARGIN = 2.0  # factor on the measured error
_ROUNDING = 1e-13  # relative error allowed for in each state


def sampling_errors(
    integrator: Integrator,
    energies: Callable[[Array, Array], Array],
    references: References,
    run: Run,
    rate: float,
) -> tuple[Array, Array]:
    """The error as sqrt(energy): the fleet's at each time, and each agent's largest.

    In each period, the held input of the reference misses the reference's next state. The misses
    add up, and each decays at the proved rate.
    """
    size, times = len(integrator.states), run.times.tolist()

    def misses(before: Array, after: Array, period: float) -> Array:
        integrator.restart(before[:size])
        integrator.inputs[:] = before[size:]
        try:
            integrator.advance(period)
        except RunError:  # no period this long is excused
            integrator.restart(after[:size])
        found = energies(integrator.states + _ROUNDING * after[:size], after[:size])
        return np.sqrt(np.where(np.isfinite(found), np.abs(found), 0.0))

    before, total = np.concatenate(references.at(0.0)), np.zeros(len(times))
    own = largest = np.zeros(len(run.agents))
    if len(times) > 1 and not any(np.ptp(t.references, axis=0).any() for t in run.agents.values()):
        level = _MARGIN * misses(before, before, times[1]) / -math.expm1(-rate * times[1])
        return total + np.linalg.norm(level), level
    for k in range(1, len(times)):
        after, period = np.concatenate(references.at(times[k])), times[k] - times[k - 1]
        added, fading = misses(before, after, period), math.exp(-rate * period)
        own, total[k] = fading * own + added, fading * total[k - 1] + math.sqrt(added @ added)
        before, largest = after, np.maximum(largest, own)
    return _MARGIN * total, _MARGIN * largest
