"""The feedback integral along the geodesics of an agent and its neighbours, and its error.

u_i - u_i* = integral over s of (rho(c) direction(c_i) + Y_ii(c_i)) p_i + sum of Y_ij(c) p_j

A polynomial integrand gets a Gauss rule that is exact for it. Any other smooth one gets finer and
finer rules until two agree. Failing that, or where the region's edge puts a kink in it, [0, 1] is
cut into panels, which are halved until a Gauss and a Lobatto rule agree on each. Those two err on
opposite sides, and the second has the panel's ends for nodes, so no kink can hide from it.

An input's error is measured against its size: the integral with no term cancelling another.

A proof may assume that u(s), the input that the integral has reached at s, stays in a range. Bounds
on the integrand and its integral over a piece bound u(s) all through that piece; where they do not
decide, it is halved. The bounds are those of the nodes, widened threefold, which holds any
polynomial of up to half as high a degree as there are nodes.
"""

import math
from typing import cast

import numpy as np

from ccm_node_controller._kernel.energy import FOR_GAINS, evaluate, find_momentum, grid_of, place
from ccm_node_controller._kernel.lanes import (
    LANES,
    Lanes,
    at,
    doubles_at,
    lanes_at,
    magnitude,
    spread,
    total,
)
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, fill, inlined
from ccm_node_controller._kernel.packing import (
    DEGREE,
    DIRECTION,
    FEATURES,
    FREE_GAIN,
    INPUTS,
    LAW_HEAD,
    LINK_SIZE,
    LINKS,
    NOISE,
    PROVED,
    RHO,
    SIZE,
    SLOT,
    TERMS,
    WAVES,
)
from ccm_node_controller._kernel.plan import (
    BUDGET,
    FAILED,
    FIRST_STATE,
    LARGEST,
    LEVEL,
    MEMORY,
    METRIC,
    OUT_OF_RANGE,
    OUTSIDE,
    PATH_HEAD,
    STATE_COUNT,
    STATUS,
    SWEEP,
    UNCONVERGED,
    Memory,
    entry_of,
    momenta_of,
    slot_of,
)
from ccm_node_controller._kernel.quadrature import (
    BATCHES,
    GAUSS_BATCHES,
    GRID_WIDTH,
    LEVELS,
    MODES,
    NODES,
    NORMS,
    ONE_BATCH,
    PANEL,
    POSITION,
    SLOPES,
    VALUES,
    WEIGHT,
)

PANELS_PER_ITERATION = 32
_PANEL_RADIANS, _MOST_HALVINGS, _FINER_RULES = 6.0, 40, 3
_HOPELESS = 4
"""With this many times too few panels, the rest of them would only make the command late."""
# What a rule finds for each input, in this order.
_INTEGRAL, _BULK, _LEAST, _MOST, _SUMS = range(5)
_WITHIN, _UNDECIDED, _BEYOND = range(3)
# NumPy's types, since Numba would compile a copy for each literal.
_WITH_MOMENTUM = cast(bool, np.True_)
_GAUSS_BATCHES, _LOBATTO_BATCHES = cast(
    list[int], np.array([GAUSS_BATCHES, len(PANEL) - GAUSS_BATCHES], dtype=np.int64)
)
_PANEL_LANES = len(PANEL) * GRID_WIDTH


def work_size(largest: int) -> int:
    """In lanes: a panel's nodes, the integrand and its size, a momentum and a gain."""
    return _PANEL_LANES + 3 * largest + largest**2


def scratch_size(largest: int) -> int:
    """Three rules' sums, and two more numbers for each input."""
    return (3 * _SUMS + 2) * largest


@compiled
def _visit(
    memory: Memory,
    plan: Pointer,
    data: Pointer,
    index: int,
    nodes: Pointer,
    needs_momentum: bool,
    features: Pointer,
) -> bool:
    """Go to a batch of nodes of a slot's geodesic."""
    entry = entry_of(plan, index)
    metric, slot = at(memory.codes, entry[METRIC]), at(data, entry[MEMORY])
    end, modes = at(data, 1 + entry[FIRST_STATE]), MODES[int(slot[LEVEL])]
    start, path = at(end, plan[STATE_COUNT]), at(slot, PATH_HEAD)
    place(memory, metric, start, end, path, modes, nodes, features, FOR_GAINS)
    return not needs_momentum or find_momentum(memory, metric, features)


@inlined
def _scalar(memory: Memory, table: Pointer, scratch: Pointer) -> Lanes:
    if not table[TERMS]:
        return spread(0.0)
    evaluate(memory, table, memory.features, scratch)
    return scratch[0]


@inlined
def _add_gain(
    memory: Memory,
    table: Pointer,
    inputs: int,
    size: int,
    momentum: Pointer,
    usual: Pointer,
    factor: Lanes,
    gain: Pointer,
    integrand: Pointer,
) -> None:
    if table[TERMS]:
        evaluate(memory, table, memory.features, gain)
        for row in range(inputs):
            value = bulk = spread(0.0)
            for j in range(size):
                value += gain[row * size + j] * momentum[j]
                bulk += magnitude(gain[row * size + j]) * (magnitude(momentum[j]) + usual[j])
            integrand[row] += factor * value
            integrand[inputs + row] += magnitude(factor) * bulk


@compiled
def _apply_rule(
    memory: Memory,
    plan: Pointer,
    data: Pointer,
    law: Pointer,
    grid: Pointer,
    batches: int,
    sums: Pointer,
) -> bool:
    """False if W is not definite.

    A neighbour with no geodesic adds the bound on its term of rho, and no Y_ij.
    """
    codes, numbers, inputs, one = memory.codes, memory.numbers, law[INPUTS], spread(1.0)
    metric = at(codes, entry_of(plan, law[SLOT])[METRIC])
    size, theirs = metric[SIZE], at(memory.features, metric[FEATURES])
    usual, integrand = (
        momenta_of(slot_of(plan, data, law[SLOT]), size),
        at(memory.work, _PANEL_LANES),
    )
    momentum = at(integrand, 2 * plan[LARGEST])
    gain, least, most = (
        at(momentum, plan[LARGEST]),
        at(sums, _LEAST * inputs),
        at(sums, _MOST * inputs),
    )
    for row in range(inputs):
        sums[row], sums[inputs + row], least[row], most[row] = 0.0, 0.0, math.inf, -math.inf
    for batch in range(batches):
        nodes = at(grid, batch * GRID_WIDTH)
        if not _visit(memory, plan, data, law[SLOT], nodes, _WITH_MOMENTUM, memory.features):
            return False
        for i in range(size):
            momentum[i] = memory.momentum[i]
        for row in range(2 * inputs):
            integrand[row] = 0.0
        rho = _scalar(memory, at(codes, law[RHO]), gain)
        for number in range(law[LINKS]):
            link = at(law, LAW_HEAD + number * LINK_SIZE)
            heard, table = slot_of(plan, data, link[0]), at(codes, link[2])
            columns = codes[entry_of(plan, link[0])[METRIC] + SIZE]
            if heard[STATUS] < FAILED and _visit(
                memory, plan, data, link[0], nodes, table[TERMS] > 0, theirs
            ):
                rho += _scalar(memory, at(codes, link[1]), gain)
                sizes = momenta_of(heard, columns)
                _add_gain(
                    memory, table, inputs, columns, memory.momentum, sizes, one, gain, integrand
                )
                continue
            heard[STATUS] = max(heard[STATUS], FAILED)
            if numbers[link[3]] > 0:
                rho += numbers[link[3]]
        direction, free = at(codes, law[DIRECTION]), at(codes, law[FREE_GAIN])
        _add_gain(memory, direction, inputs, size, momentum, usual, rho, gain, integrand)
        _add_gain(memory, free, inputs, size, momentum, usual, one, gain, integrand)
        for row in range(2 * inputs):
            sums[row] += total(nodes[WEIGHT] * integrand[row])
        for row in range(inputs if law[PROVED] else 0):
            for lane in range(LANES):
                value = doubles_at(integrand)[row * LANES + lane]
                least[row], most[row] = min(least[row], value), max(most[row], value)
    return True


@inlined
def _lay_panel(grid: Pointer, first: float, width: float, modes: int) -> None:
    """As batches of a grid, by the recurrence of the Legendre polynomials."""
    for batch in range(len(PANEL)):
        nodes, rule = at(grid, batch * GRID_WIDTH), lanes_at(at(PANEL, batch * VALUES * LANES))
        nodes[WEIGHT], nodes[POSITION] = width * rule[WEIGHT], first + width * rule[POSITION]
        x = 2.0 * nodes[POSITION] - 1.0
        before, now = spread(1.0), x
        for k in range(1, modes + 1):
            after = (float(2 * k + 1) * x * now - float(k) * before) / float(k + 1)
            nodes[VALUES + k - 1] = (after - before) / (2 * NORMS[k - 1])
            nodes[SLOPES + k - 1] = now * NORMS[k - 1]
            before, now = now, after


@inlined
def _agree(first: Pointer, second: Pointer, sizes: Pointer, inputs: int, share: float) -> bool:
    is_close = True
    for row in range(inputs):
        is_close &= abs(first[row] - second[row]) <= share * sizes[row]
    return is_close


@compiled
def _judge_range(
    ranges: Pointer,
    inputs: int,
    starts: Pointer,
    errors: Pointer,
    width: float,
    rule: Pointer,
    check: Pointer,
) -> int:
    """Of u(s) over a piece, from its start and the error in that, and two rules' sums there."""
    verdict = _WITHIN
    for row in range(inputs):
        low, high, start, rise = ranges[2 * row], ranges[2 * row + 1], starts[row], rule[row]
        if not (low <= start <= high and low <= start + rise <= high):
            return _BEYOND
        least = min(rule[_LEAST * inputs + row], check[_LEAST * inputs + row])
        most = max(rule[_MOST * inputs + row], check[_MOST * inputs + row])
        least, most = 2 * least - most, 2 * most - least
        error = abs(rise - check[row])
        top, bottom = max(rise + error, 0.0), min(rise - error, 0.0)
        if least < 0 < most:  # as steeply as it can one way, and then back
            top = max(top, most * (rise + error - least * width) / (most - least))
            bottom = min(bottom, least * (most * width - rise + error) / (most - least))
        if not (low <= start + bottom - errors[row] and start + top + errors[row] <= high):
            verdict = _UNDECIDED
    return verdict


@compiled
def _by_panels(
    memory: Memory,
    plan: Pointer,
    data: Pointer,
    law: Pointer,
    modes: int,
    radians: float,
    tolerance: float,
    out: Pointer,
) -> int:
    """As `integrate`, after a rough rule has left each input's size in `spare`.

    A panel is the `index`th of the equal parts that `depth` halvings make of the first ones.
    """
    inputs, budget, grid = law[INPUTS], PANELS_PER_ITERATION * plan[BUDGET], memory.work
    rough, gauss = at(memory.spare, _BULK * inputs), at(memory.spare, _SUMS * inputs)
    lobatto, errors = at(gauss, _SUMS * inputs), at(gauss, 2 * _SUMS * inputs)
    sizes, lobatto_grid = at(errors, inputs), at(grid, GAUSS_BATCHES * GRID_WIDTH)
    fill(errors, 2 * inputs, 0.0)
    is_met: bool = radians < _PANEL_RADIANS * budget
    if not radians < _HOPELESS * _PANEL_RADIANS * budget:
        budget = PANELS_PER_ITERATION
    panels = int(radians / _PANEL_RADIANS) + 1 if is_met else budget
    index, depth, spare, doubts = 0, 0, budget - panels, 0
    while depth or index < panels:
        width = 1 / (panels * 2.0**depth)
        _lay_panel(grid, index * width, width, modes)
        if not (
            _apply_rule(memory, plan, data, law, grid, _GAUSS_BATCHES, gauss)
            and _apply_rule(memory, plan, data, law, lobatto_grid, _LOBATTO_BATCHES, lobatto)
        ):
            fill(out, inputs, math.nan)
            return UNCONVERGED
        verdict, ranges = _WITHIN, at(memory.numbers, law[PROVED])
        if law[PROVED] and not doubts:
            verdict = _judge_range(ranges, inputs, out, errors, width, gauss, lobatto)
        # Narrow panels get more than their share, which is why each gets only a quarter of it.
        share = tolerance * max(width, 1 / budget) / 4
        can_halve = spare >= 2 and depth < _MOST_HALVINGS
        if can_halve and (
            verdict == _UNDECIDED or not _agree(gauss, lobatto, rough, inputs, share)
        ):
            index, depth, spare = 2 * index, depth + 1, spare - 2
            continue
        doubts |= OUT_OF_RANGE * (verdict != _WITHIN)
        for row in range(inputs):
            out[row] += gauss[row]
            sizes[row] += gauss[_BULK * inputs + row]
            errors[row] += abs(gauss[row] - lobatto[row])
        index += 1
        while depth and index % 2 == 0:
            index, depth = index // 2, depth - 1
    for row in range(inputs):
        is_met &= errors[row] <= tolerance * sizes[row]
    return doubts if is_met else doubts | UNCONVERGED


@compiled
def integrate(memory: Memory, plan: Pointer, data: Pointer, law: Pointer, out: Pointer) -> int:
    """Add the integral to `out`, or NaN if W is not definite.

    Returns the doubts UNCONVERGED and OUT_OF_RANGE.
    """
    curved, sweep, has_kinks = 0, 0.0, False
    for link in range(-1, law[LINKS]):
        slot = slot_of(plan, data, law[SLOT] if link < 0 else law[LAW_HEAD + link * LINK_SIZE])
        if slot[STATUS] < FAILED:
            curved, sweep = max(curved, int(slot[LEVEL])), max(sweep, slot[SWEEP])
            has_kinks |= slot[OUTSIDE] != 0
    is_met = not (curved or law[WAVES] or (has_kinks and law[DEGREE]))
    # Two rules that are both too coarse for the gain could agree by chance.
    level, radians = max(curved, ONE_BATCH - (not is_met)), law[WAVES] * sweep
    while level < LEVELS - 1 and 2 * NODES[level] <= law[DEGREE] + 3 * radians:
        level += 1
    inputs, tolerance = law[INPUTS], max(data[0], memory.numbers[law[NOISE]])
    sums, coarse, first = memory.spare, at(memory.spare, _SUMS * inputs), level
    while True:
        if not _apply_rule(memory, plan, data, law, grid_of(memory, level), BATCHES[level], sums):
            fill(out, inputs, math.nan)
            return UNCONVERGED
        is_met |= level > first and _agree(sums, coarse, at(sums, inputs), inputs, tolerance)
        if is_met or has_kinks or level == min(first + _FINER_RULES, LEVELS - 1):
            break
        copy(coarse, sums, _SUMS * inputs)
        level += 1
    verdict = _WITHIN
    if is_met and law[PROVED]:
        errors, check = at(coarse, _SUMS * inputs), coarse if level > first else sums
        fill(errors, inputs, 0.0)
        verdict = _judge_range(
            at(memory.numbers, law[PROVED]), inputs, out, errors, 1.0, sums, check
        )
        if verdict == _WITHIN and NODES[level] < 2 * (law[DEGREE] + radians):
            verdict = _UNDECIDED
    if not is_met or verdict == _UNDECIDED:
        return _by_panels(memory, plan, data, law, MODES[curved], radians, tolerance, out)
    for row in range(inputs):
        out[row] += sums[row]
    return OUT_OF_RANGE * (verdict == _BEYOND)
