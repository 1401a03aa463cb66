"""A path's energy and its derivatives in the path's coefficients, a batch of nodes at a time.

c(s) is the path, W the dual metric, and W_l its derivative in state l; p is called the momentum.
With v = c' and p = W^-1 v, the integrand v . p has the derivatives 2 p in v and -p^T W_l p in
state l. Its Hessian is 2 |dv - W_l p dx_l|^2 in the metric, which is never negative, less
p^T W_lm p dx_l dx_m. GAUSS_NEWTON drops that last term.

Outside the region, W and the gains take their values at the nearest point inside, since a
polynomial that is proved there may be anything outside.
"""

import math
from typing import cast

import numpy as np

from ccm_node_controller._kernel.lanes import (
    LANES,
    Lanes,
    at,
    below,
    broadcast,
    doubles_at,
    larger,
    smaller,
    total,
)
from ccm_node_controller._kernel.layout import (
    ACTIVE,
    CHUNK,
    CHUNKS,
    DUAL,
    DUAL_CURVATURES,
    DUAL_SLOPES,
    FEATURE_SIZE,
    FEATURES,
    FUNCTION,
    IN_DUAL,
    METRIC_HEAD,
    MONOMIALS,
    NUMBERS,
    SINE,
    SIZE,
    STATE,
    TABLE_HEAD,
    TABLE_NUMBERS,
    Memory,
)
from ccm_node_controller._kernel.numerics import Pointer, compiled, fill, inlined, padded
from ccm_node_controller._kernel.quadrature import (
    BATCHES,
    GRID_WIDTH,
    MAX_BATCHES,
    MAX_MODES,
    MODES,
    POSITION,
    SLOPES,
    VALUES,
    WEIGHT,
)

# How much `energy_of` computes. NumPy types, since Numba compiles a copy for each literal.
ENERGY_ONLY = cast(int, np.int64(0))
GRADIENT = cast(int, np.int64(1))  # also the gradient, and the mean of W
GAUSS_NEWTON = cast(int, np.int64(2))  # the gradient and the Gauss-Newton Hessian
NEWTON = cast(int, np.int64(3))  # the gradient and the exact Hessian
_FOR_W = cast(int, np.int64(0))  # `evaluate_path` computes only the features that W reads
FOR_GAINS = cast(int, np.int64(1))  # it computes all features


def scratch_sizes(size: int, active: int, monomials: int, work: int) -> list[int]:
    """The doubles in each scratch field of `Memory` but the last, for the largest metric.

    `work` is how many vectors of lanes the feedback integral needs in the field of that name.
    """
    row, unknowns = -(-size // LANES) * LANES, -(-MAX_MODES * size // LANES) * LANES
    work = max(work, (size + 2 * active) * size)
    lanes = [size, size, size, 6 * size, monomials, size**2 + CHUNK, size**2, work + CHUNK]
    hessian = unknowns**2 if active else 0
    return [*(count * LANES for count in lanes), size * row, *[unknowns] * 3, hessian]


@inlined
def grid_of(memory: Memory, level: int) -> Pointer:
    return at(memory.grids, level * MAX_BATCHES * GRID_WIDTH)


@inlined
def _dot(first: Pointer, second: Pointer, count: int) -> Lanes:
    result = broadcast(0.0)
    for index in range(count):
        result += first[index] * at(second, index)[0]
    return result


@compiled
def evaluate(memory: Memory, table: Pointer, features: Pointer, out: Pointer) -> None:
    """Evaluate a table of polynomials. It may write a few entries past the table's last."""
    numbers, monomials = memory.numbers, memory.monomials
    codes, coefficients = at(table, TABLE_HEAD), at(numbers, table[TABLE_NUMBERS])
    monomials[0] = 1.0
    for index in range(table[MONOMIALS]):
        monomials[index + 1] = monomials[codes[2 * index]] * features[codes[2 * index + 1]]
    codes = at(codes, 2 * table[MONOMIALS])
    for index in range(0, table[CHUNKS] * CHUNK, CHUNK):
        a = b = c = d = broadcast(0.0)
        for term in range(codes[0]):
            monomial = monomials[codes[1 + term]]
            a, b = a + coefficients[0] * monomial, b + coefficients[1] * monomial
            c, d = c + coefficients[2] * monomial, d + coefficients[3] * monomial
            coefficients = at(coefficients, CHUNK)
        out[index], out[index + 1], out[index + 2], out[index + 3] = a, b, c, d
        codes = at(codes, 1 + codes[0])


@compiled
def evaluate_path(
    memory: Memory,
    metric: Pointer,
    start: Pointer,
    end: Pointer,
    path: Pointer,
    modes: int,
    nodes: Pointer,
    features: Pointer,
    use: int,
) -> None:
    """Compute the path's point and slope at a batch of nodes, and the features for `use`."""
    size, ends = metric[SIZE], at(memory.numbers, metric[NUMBERS])
    for i in range(size):
        slope = broadcast(end[i] - start[i])
        point = start[i] + nodes[POSITION] * slope
        for k in range(modes):
            point += nodes[VALUES + k] * path[k * size + i]
            slope += nodes[SLOPES + k] * path[k * size + i]
        memory.point[i], memory.slope[i] = point, slope
    for index in range(metric[FEATURES]):
        feature = at(metric, METRIC_HEAD + metric[ACTIVE] + index * FEATURE_SIZE)
        if not (use == FOR_GAINS or feature[IN_DUAL]):
            continue
        if feature[FUNCTION] <= SINE:
            i = feature[STATE]
            features[index] = smaller(larger(memory.point[i], ends[2 * i]), ends[2 * i + 1])
        if feature[FUNCTION] == SINE:  # its cosine follows
            pair, angle, sine, cosine = doubles_at(at(features, index)), math.nan, 0.0, 0.0
            for lane in range(LANES):
                if pair[lane] != angle:
                    angle = pair[lane]
                    sine, cosine = math.sin(angle), math.cos(angle)
                pair[lane], pair[LANES + lane] = sine, cosine
        scaling = at(ends, 2 * (size + index))
        features[index] = (features[index] - scaling[0]) * scaling[1]


@compiled
def find_momentum(memory: Memory, metric: Pointer, features: Pointer) -> bool:
    """Solve W p = v at the points of `evaluate_path`. False if W is not positive definite.

    `dual` gets W's lower triangle, and `factors` its L D L^T, by columns and with 1 / D for D.
    """
    size, entry, momentum = metric[SIZE], memory.dual, memory.momentum
    factors, is_definite = memory.factors, broadcast(1.0)
    evaluate(memory, at(memory.codes, metric[DUAL]), features, entry)
    for j in range(size):
        # Row j of L D lies above the diagonal, in the same column.
        column, pivot, value = at(factors, j * size), entry[0], memory.slope[j]
        for k in range(j):
            pivot -= column[k] * factors[k * size + j]
            value -= column[k] * momentum[k]
        inverse = 1.0 / pivot
        is_definite *= below(0.0, pivot) * below(pivot, math.inf)
        column[j], momentum[j] = inverse, value * inverse
        for i in range(j + 1, size):
            value = entry[i - j]
            for k in range(j):
                value -= column[k] * factors[k * size + i]
            factors[i * size + j], column[i] = value, value * inverse
        entry = at(entry, size - j)
    for j in range(size - 2, -1, -1):
        value = momentum[j]
        for i in range(size - 1, j, -1):
            value -= factors[j * size + i] * momentum[i]
        momentum[j] = value
    return bool(total(is_definite) == LANES)


@inlined
def _is_inside(memory: Memory, metric: Pointer, state: int) -> Lanes:
    ends, value = at(memory.numbers, metric[NUMBERS] + 2 * state), memory.point[state]
    return 1.0 - below(value, ends[0]) - below(ends[1], value)


@inlined
def _add_gradient(memory: Memory, metric: Pointer, modes: int, nodes: Pointer) -> None:
    """Add one batch of nodes to the gradient. It leaves each W_l p in `work`."""
    size, weight, momentum = metric[SIZE], nodes[WEIGHT], memory.momentum
    for k in range(modes):
        slope = 2.0 * weight * nodes[SLOPES + k]
        for i in range(size):
            memory.gradient[k * size + i] += total(slope * momentum[i])
    for i in range(size):
        memory.features[metric[FEATURES] + i] = momentum[i]
    evaluate(memory, at(memory.codes, metric[DUAL_SLOPES]), memory.features, memory.work)
    for a in range(metric[ACTIVE]):
        state, bend = metric[METRIC_HEAD + a], at(memory.work, a * size)
        is_inside = _is_inside(memory, metric, state)
        for i in range(size):
            bend[i] *= is_inside
        force = weight * _dot(bend, momentum, size)
        for k in range(modes):
            memory.gradient[k * size + state] -= total(force * nodes[VALUES + k])


@inlined
def _add_mean(memory: Memory, size: int, weight: Lanes) -> None:
    entry, width = memory.dual, padded(size)
    for i in range(size):
        for j in range(i, size):
            value = memory.mean_dual[i * width + j] + total(weight * entry[j - i])
            memory.mean_dual[j * width + i] = memory.mean_dual[i * width + j] = value
        entry = at(entry, size - i)


@inlined
def _invert(factors: Pointer, size: int, out: Pointer) -> None:
    """M = W^-1 from the L D L^T factors, by L^T M = D^-1 L^-1, whose upper triangle is known."""
    for j in range(size - 1, -1, -1):
        for i in range(size - 1, j - 1, -1):
            value = factors[j * size + j] if i == j else broadcast(0.0)
            for k in range(size - 1, j, -1):
                value -= factors[j * size + k] * out[i * size + k]
            out[i * size + j] = out[j * size + i] = value


@inlined
def _add_hessian(
    memory: Memory, metric: Pointer, modes: int, nodes: Pointer, is_exact: bool
) -> None:
    """Add one batch to the Hessian's upper block triangle, and to ROUNDING, kept in `spare`."""
    size, active, states = metric[SIZE], metric[ACTIVE], at(metric, METRIC_HEAD)
    weight, width, hessian = nodes[WEIGHT], padded(modes * size), memory.hessian
    bends, pulls = memory.work, at(memory.work, active * size)  # W_l p, and 2 weight W^-1 W_l p
    inverse = at(pulls, active * size)
    _invert(memory.factors, size, inverse)
    roundings = at(memory.numbers, metric[NUMBERS] + 2 * (size + metric[FEATURES]))
    rounding, weight_inside = broadcast(0.0), weight
    for i in range(size):
        rounding += roundings[i] * inverse[i * size + i]
        weight_inside *= _is_inside(memory, metric, i)
        for a in range(active):
            pull = _dot(at(inverse, i * size), at(bends, a * size), size)
            pulls[a * size + i] = 2.0 * weight * pull
    memory.spare[0] += total(weight * rounding)
    for k in range(modes):
        for j in range(k, modes):
            block = at(hessian, k * size * width + j * size)
            both = 2.0 * weight * nodes[SLOPES + k] * nodes[SLOPES + j]
            for row in range(size):
                block[row * width + row] += total(both * inverse[row * size + row])
                for column in range(row):
                    term = total(both * inverse[row * size + column])
                    block[row * width + column] += term
                    block[column * width + row] += term
            first = nodes[SLOPES + k] * nodes[VALUES + j]
            second = nodes[VALUES + k] * nodes[SLOPES + j]
            for a in range(active):
                for i in range(size):
                    block[i * width + states[a]] -= total(first * pulls[a * size + i])
                    block[states[a] * width + i] -= total(second * pulls[a * size + i])
    entry = inverse
    if is_exact:
        evaluate(memory, at(memory.codes, metric[DUAL_CURVATURES]), memory.features, entry)
    for a in range(active):
        for b in range(a, active):
            curvature = _dot(at(bends, a * size), at(pulls, b * size), size)
            if is_exact:
                curvature, entry = curvature - weight_inside * entry[0], at(entry, 1)
            for k in range(modes):
                for j in range(k, modes):
                    block = at(hessian, k * size * width + j * size)
                    term = total(curvature * nodes[VALUES + k] * nodes[VALUES + j])
                    block[states[a] * width + states[b]] += term
                    if a != b:
                        block[states[b] * width + states[a]] += term


@compiled
def energy_of(
    memory: Memory,
    metric: Pointer,
    start: Pointer,
    end: Pointer,
    path: Pointer,
    used: int,
    level: int,
    order: int,
) -> float:
    """The energy of a path of `used` modes, on a level's grid. Infinite where W is indefinite.

    `order` chooses which of `gradient`, `mean_dual` and `hessian` are filled too.
    """
    size, modes, energy = metric[SIZE], MODES[level], 0.0
    if order >= GRADIENT:
        fill(memory.gradient, modes * size, 0.0)
    if order == GRADIENT:
        fill(memory.mean_dual, size * padded(size), 0.0)
    if order >= GAUSS_NEWTON:
        fill(memory.hessian, modes * size * padded(modes * size), 0.0)
        memory.spare[0] = 0.0
    for batch in range(BATCHES[level]):
        nodes = at(grid_of(memory, level), batch * GRID_WIDTH)
        evaluate_path(memory, metric, start, end, path, used, nodes, memory.features, _FOR_W)
        if not find_momentum(memory, metric, memory.features):
            return math.inf
        energy += total(nodes[WEIGHT] * _dot(memory.slope, memory.momentum, size))
        if order >= GRADIENT:
            _add_gradient(memory, metric, modes, nodes)
        if order == GRADIENT:
            _add_mean(memory, size, nodes[WEIGHT])
        if order >= GAUSS_NEWTON:
            _add_hessian(memory, metric, modes, nodes, order == NEWTON)
    return energy if energy < math.inf else math.inf
