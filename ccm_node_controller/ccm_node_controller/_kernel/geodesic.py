"""Geodesics by Newton's method on a pseudospectral path whose degree adapts.

A level sets the degree. Where the energy's Hessian is indefinite, a Gauss-Newton step is taken.
"""

import math

from ccm_node_controller._kernel.energy import (
    ENERGY_ONLY,
    GAUSS_NEWTON,
    GRADIENT,
    NEWTON,
    energy_of,
)
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.layout import (
    ACTIVE,
    AT_LIMIT,
    CONVERGED,
    ENERGY,
    ERROR,
    FAILED,
    ITERATIONS,
    LEVEL,
    METRIC_HEAD,
    NUMBERS,
    OUTSIDE,
    PATH_HEAD,
    ROUNDING,
    SIZE,
    STATUS,
    Memory,
    momenta_of,
)
from ccm_node_controller._kernel.numerics import (
    Pointer,
    compiled,
    copy,
    dot,
    factorise,
    fill,
    inlined,
    padded,
    substitute,
)
from ccm_node_controller._kernel.quadrature import LEVELS, MAX_MODES, MODES

# W has a kink at the region's edge, which no polynomial path resolves; nothing is proved there.
_TOLERANCE_OUTSIDE = 1e-3


@compiled
def _possible_saving(memory: Memory, size: int, first: int, last: int) -> float:
    """How much lower some modes could bring the energy, from the gradient and the mean of W."""
    saving, width = 0.0, padded(size)
    for k in range(first, last):
        gradient = at(memory.gradient, k * size)
        for i in range(size):
            saving += gradient[i] * dot(at(memory.mean_dual, i * width), gradient, size) / 4
    return saving


@compiled
def _descend(
    memory: Memory,
    metric: Pointer,
    start: Pointer,
    end: Pointer,
    geodesic: Pointer,
    tolerance: float,
    budget: int,
) -> float:
    """Damped Newton steps at the geodesic's level. Returns the energy on that level's grid."""
    level, path = int(geodesic[LEVEL]), at(geodesic, PATH_HEAD)
    modes = MODES[level]
    count, energy = modes * metric[SIZE], math.inf
    while True:
        geodesic[ITERATIONS] += 1
        energy = energy_of(memory, metric, start, end, path, modes, level, NEWTON)
        if energy < math.inf and not factorise(memory.hessian, count, memory.step):
            energy_of(memory, metric, start, end, path, modes, level, GAUSS_NEWTON)
            if not factorise(memory.hessian, count, memory.step):
                return energy
        if energy == math.inf:
            return energy
        copy(memory.step, memory.gradient, count)
        substitute(memory.hessian, count, memory.step)
        saving, length = dot(memory.step, memory.gradient, count) / 2, 1.0
        # So near the minimum the quadratic model is right to within the tolerance.
        is_last = saving <= 0.01 * math.sqrt(tolerance) * energy
        while True:
            for i in range(count):
                memory.trial[i] = path[i] - length * memory.step[i]
            if is_last:
                lower = energy - saving
                break
            lower = energy_of(memory, metric, start, end, memory.trial, modes, level, ENERGY_ONLY)
            if lower <= energy - 0.1 * length * saving:
                break
            length /= 3
            if length < 1e-4:
                return energy
        copy(path, memory.trial, count)
        is_last = is_last or geodesic[ITERATIONS] >= budget
        if is_last or abs(energy - saving - lower) <= 0.1 * tolerance * energy:
            return lower


@compiled
def _restart(geodesic: Pointer, size: int) -> None:
    fill(at(geodesic, PATH_HEAD), MAX_MODES * size, 0.0)
    geodesic[LEVEL] = 1


@compiled
def _drop_idle_modes(memory: Memory, size: int, geodesic: Pointer, tolerance: float) -> None:
    """Drop the top modes if they carry a negligible fraction of the energy."""
    level, path = int(geodesic[LEVEL]), at(geodesic, PATH_HEAD)
    if level > 1 and factorise(memory.mean_dual, size, memory.step):
        top_energy = 0.0
        for k in range(MODES[level - 1], MODES[level]):
            copy(memory.step, at(path, k * size), size)
            substitute(memory.mean_dual, size, memory.step)
            top_energy += dot(memory.step, at(path, k * size), size)
        if top_energy + geodesic[ERROR] * geodesic[ENERGY] <= 0.02 * tolerance * geodesic[ENERGY]:
            fill(at(path, MODES[level - 1] * size), (MODES[level] - MODES[level - 1]) * size, 0.0)
            geodesic[LEVEL] = level - 1


@inlined
def _store_momenta(geodesic: Pointer, size: int, dual: Pointer) -> None:
    for i in range(size):
        momenta_of(geodesic, size)[i] = math.sqrt(
            abs(geodesic[ENERGY] / dual[i * padded(size) + i])
        )


@compiled
def _straight(
    memory: Memory, metric: Pointer, start: Pointer, end: Pointer, geodesic: Pointer
) -> None:
    """The geodesic of a constant metric."""
    geodesic[ERROR], geodesic[ROUNDING], geodesic[LEVEL] = 0.0, 0.0, 0
    geodesic[ENERGY] = energy_of(
        memory, metric, start, end, geodesic, MODES[0], int(geodesic[LEVEL]), GRADIENT
    )
    _store_momenta(geodesic, metric[SIZE], memory.mean_dual)
    geodesic[STATUS] = CONVERGED if geodesic[ENERGY] < math.inf else FAILED


@compiled
def _beats_the_chord(
    memory: Memory, metric: Pointer, start: Pointer, end: Pointer, geodesic: Pointer
) -> bool:
    """Whether the stored path has less energy than the straight line between these ends."""
    level, path = int(geodesic[LEVEL]), at(geodesic, PATH_HEAD)
    bent = energy_of(memory, metric, start, end, path, MODES[level], level + 1, ENERGY_ONLY)
    return bent < energy_of(memory, metric, start, end, path, MODES[0], level + 1, ENERGY_ONLY)


@compiled
def solve(
    memory: Memory,
    metric: Pointer,
    start: Pointer,
    end: Pointer,
    geodesic: Pointer,
    tolerance: float,
    budget: int,
) -> None:
    """Update the geodesic, warm-started from the last. At most `budget` Newton steps are taken.

    The error is measured on the next level's grid: the change in the energy there, plus what
    that level's modes could still save, as a fraction of the energy.
    """
    size, path = metric[SIZE], at(geodesic, PATH_HEAD)
    ends, outside = at(memory.numbers, metric[NUMBERS]), 0
    for i in range(size):
        if min(start[i], end[i]) < ends[2 * i] or max(start[i], end[i]) > ends[2 * i + 1]:
            outside |= 1 << i
    # A path left by an outlier can be too far off for Newton's method to bring back.
    is_suspect = geodesic[OUTSIDE] != 0 or geodesic[STATUS] == AT_LIMIT
    geodesic[ITERATIONS], geodesic[OUTSIDE] = 0, outside != 0
    for a in range(metric[ACTIVE]):
        if outside >> metric[METRIC_HEAD + a] & 1:
            tolerance = max(tolerance, _TOLERANCE_OUTSIDE)
    if metric[ACTIVE] == 0:
        _straight(memory, metric, start, end, geodesic)
        return
    is_warm = geodesic[STATUS] < FAILED and (
        not is_suspect or _beats_the_chord(memory, metric, start, end, geodesic)
    )
    span = 0.0
    for i in range(size):
        span += abs(end[i] - start[i])
    if not is_warm or span == 0:
        _restart(geodesic, size)
    while True:
        coarse = _descend(memory, metric, start, end, geodesic, tolerance, budget)
        level = int(geodesic[LEVEL])
        energy = energy_of(memory, metric, start, end, path, MODES[level], level + 1, GRADIENT)
        if coarse == math.inf or energy == math.inf:
            if not is_warm:
                geodesic[ENERGY], geodesic[ERROR], geodesic[STATUS] = math.inf, math.inf, FAILED
                return
            is_warm = False
            _restart(geodesic, size)
            continue
        fresh = abs(energy - coarse)
        fresh += _possible_saving(memory, size, MODES[level], MODES[level + 1])
        stale = _possible_saving(memory, size, 0, MODES[level])
        geodesic[ENERGY], geodesic[ERROR] = (
            energy,
            (fresh + stale) / energy if energy > 1e-280 else 0.0,
        )
        geodesic[ROUNDING] = memory.spare[0]
        _store_momenta(geodesic, size, memory.mean_dual)
        if geodesic[ERROR] <= tolerance:
            geodesic[STATUS] = CONVERGED
            _drop_idle_modes(memory, size, geodesic, tolerance)
            return
        needs_modes = fresh > 0.01 * stale
        geodesic[LEVEL] = min(level + needs_modes, LEVELS - 2)
        if geodesic[ITERATIONS] >= budget or (needs_modes and level == LEVELS - 2):
            geodesic[STATUS] = AT_LIMIT
            return
