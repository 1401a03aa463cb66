"""Geodesics by Newton's method on a pseudospectral path whose degree adapts.

Where the energy's Hessian is indefinite, the step is that of Gauss and Newton.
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
from ccm_node_controller._kernel.packing import ACTIVE, METRIC_HEAD, NUMBERS, SIZE
from ccm_node_controller._kernel.plan import (
    AT_BOUND,
    CONVERGED,
    ENERGY,
    ERROR,
    FAILED,
    LEVEL,
    OUTSIDE,
    PATH_HEAD,
    ROUNDING,
    STATUS,
    WORK,
    Memory,
    momenta_of,
)
from ccm_node_controller._kernel.quadrature import LEVELS, MODES, MOST_MODES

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
    slot: Pointer,
    tolerance: float,
    budget: int,
) -> float:
    """Newton steps at the slot's level. Returns the energy on that level's grid."""
    level, path = int(slot[LEVEL]), at(slot, PATH_HEAD)
    modes = MODES[level]
    count, energy = modes * metric[SIZE], math.inf
    while True:
        slot[WORK] += 1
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
            lower = (
                energy - saving
                if is_last
                else energy_of(memory, metric, start, end, memory.trial, modes, level, ENERGY_ONLY)
            )
            if is_last or lower <= energy - 0.1 * length * saving:
                break
            length /= 3
            if length < 1e-4:
                return energy
        copy(path, memory.trial, count)
        if (
            is_last
            or slot[WORK] >= budget
            or abs(energy - saving - lower) <= 0.1 * tolerance * energy
        ):
            return lower


@compiled
def _restart(slot: Pointer, size: int) -> None:
    fill(at(slot, PATH_HEAD), MOST_MODES * size, 0.0)
    slot[LEVEL] = 1


@compiled
def _lower_level_if_idle(memory: Memory, size: int, slot: Pointer, tolerance: float) -> None:
    """Drop the top modes if they carry a negligible share of the energy."""
    level, path = int(slot[LEVEL]), at(slot, PATH_HEAD)
    if level > 1 and factorise(memory.mean_dual, size, memory.step):
        share = 0.0
        for k in range(MODES[level - 1], MODES[level]):
            copy(memory.step, at(path, k * size), size)
            substitute(memory.mean_dual, size, memory.step)
            share += dot(memory.step, at(path, k * size), size)
        if share + slot[ERROR] * slot[ENERGY] <= 0.02 * tolerance * slot[ENERGY]:
            fill(at(path, MODES[level - 1] * size), (MODES[level] - MODES[level - 1]) * size, 0.0)
            slot[LEVEL] = level - 1


@inlined
def _note_momenta(slot: Pointer, size: int, dual: Pointer) -> None:
    for i in range(size):
        momenta_of(slot, size)[i] = math.sqrt(abs(slot[ENERGY] / dual[i * padded(size) + i]))


@compiled
def _straight(memory: Memory, metric: Pointer, start: Pointer, end: Pointer, slot: Pointer) -> None:
    """The geodesic of a constant metric."""
    slot[ERROR], slot[ROUNDING], slot[LEVEL] = 0.0, 0.0, 0
    slot[ENERGY] = energy_of(memory, metric, start, end, slot, MODES[0], int(slot[LEVEL]), GRADIENT)
    _note_momenta(slot, metric[SIZE], memory.mean_dual)
    slot[STATUS] = CONVERGED if slot[ENERGY] < math.inf else FAILED


@compiled
def _beats_the_chord(
    memory: Memory, metric: Pointer, start: Pointer, end: Pointer, slot: Pointer
) -> bool:
    """Whether the slot's path has less energy than the straight line between these ends."""
    level, path = int(slot[LEVEL]), at(slot, PATH_HEAD)
    bent = energy_of(memory, metric, start, end, path, MODES[level], level + 1, ENERGY_ONLY)
    return bent < energy_of(memory, metric, start, end, path, MODES[0], level + 1, ENERGY_ONLY)


@compiled
def solve(
    memory: Memory,
    metric: Pointer,
    start: Pointer,
    end: Pointer,
    slot: Pointer,
    tolerance: float,
    budget: int,
) -> None:
    """Update the slot's path, from the last one. At most `budget` Newton steps are taken.

    The error is measured on the next level's grid: the change in the energy there, plus what
    that level's modes could still save, as a share of the energy.
    """
    size, path = metric[SIZE], at(slot, PATH_HEAD)
    ends, outside = at(memory.numbers, metric[NUMBERS]), 0
    for i in range(size):
        if min(start[i], end[i]) < ends[2 * i] or max(start[i], end[i]) > ends[2 * i + 1]:
            outside |= 1 << i
    # A path left by a wild state can be too far off for Newton's method to bring back.
    is_suspect = slot[OUTSIDE] != 0 or slot[STATUS] == AT_BOUND
    slot[WORK], slot[OUTSIDE] = 0, outside != 0
    for a in range(metric[ACTIVE]):
        if outside >> metric[METRIC_HEAD + a] & 1:
            tolerance = max(tolerance, _TOLERANCE_OUTSIDE)
    if metric[ACTIVE] == 0:
        _straight(memory, metric, start, end, slot)
        return
    is_warm = slot[STATUS] < FAILED and (
        not is_suspect or _beats_the_chord(memory, metric, start, end, slot)
    )
    span = 0.0
    for i in range(size):
        span += abs(end[i] - start[i])
    if not is_warm or span == 0:
        _restart(slot, size)
    while True:
        coarse = _descend(memory, metric, start, end, slot, tolerance, budget)
        level = int(slot[LEVEL])
        energy = energy_of(memory, metric, start, end, path, MODES[level], level + 1, GRADIENT)
        if coarse == math.inf or energy == math.inf:
            if not is_warm:
                slot[ENERGY], slot[ERROR], slot[STATUS] = math.inf, math.inf, FAILED
                return
            is_warm = False
            _restart(slot, size)
            continue
        fresh = abs(energy - coarse) + _possible_saving(
            memory, size, MODES[level], MODES[level + 1]
        )
        stale = _possible_saving(memory, size, 0, MODES[level])
        slot[ENERGY], slot[ERROR] = energy, (fresh + stale) / energy if energy > 1e-280 else 0.0
        slot[ROUNDING] = memory.spare[0]
        _note_momenta(slot, size, memory.mean_dual)
        if slot[ERROR] <= tolerance:
            slot[STATUS] = CONVERGED
            _lower_level_if_idle(memory, size, slot, tolerance)
            return
        needs_modes = fresh > 0.01 * stale
        slot[LEVEL] = min(level + needs_modes, LEVELS - 2)
        if slot[WORK] >= budget or (needs_modes and level == LEVELS - 2):
            slot[STATUS] = AT_BOUND
            return
