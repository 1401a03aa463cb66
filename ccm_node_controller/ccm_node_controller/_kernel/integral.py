"""The feedback integral along the geodesics of an agent and its neighbours, and its error.

u_i - u_i* = integral over s of (rho(c) direction(c_i) + Y_ii(c_i)) p_i + sum of Y_ij(c) p_j

A polynomial integrand gets a Gauss rule that is exact for it. Any other smooth one gets finer and
finer rules until two agree. Failing that, or where the region's edge puts a kink in it, [0, 1] is
cut into panels, which are halved until a Gauss and a Lobatto rule agree on each. Those two err on
opposite sides, and the second has the panel's ends for nodes, so no kink can hide from it.

An input's error is relative to its size: the integral of the absolute values of its terms.

A proof may assume that u(s), the input that the integral has reached at s, stays in a range. Bounds
on the integrand and its integral over a piece bound u(s) all through that piece; where they do not
decide, it is halved. The bounds are those of the nodes, widened threefold, which bounds any
polynomial of up to half as high a degree as there are nodes.
"""

import math
from typing import cast

import numpy as np

from ccm_node_controller._kernel.energy import (
    FOR_GAINS,
    evaluate,
    evaluate_path,
    find_momentum,
    grid_of,
)
from ccm_node_controller._kernel.lanes import (
    LANES,
    Lanes,
    at,
    broadcast,
    doubles_at,
    lanes_at,
    magnitude,
    total,
)
from ccm_node_controller._kernel.layout import (
    AGENT,
    ANGLE_TRAVEL,
    DEGREE,
    DIRECTION,
    FAILED,
    FEATURES,
    FIRST_STATE,
    FREE_GAIN,
    GAIN_ROUNDING,
    GEODESIC,
    INPUT_RANGES,
    INPUTS,
    ITERATION_LIMIT,
    LARGEST,
    LAW_HEAD,
    LEVEL,
    LINK_SIZE,
    LINKS,
    METRIC,
    OUT_OF_RANGE,
    OUTSIDE,
    PATH_HEAD,
    RHO,
    SIZE,
    STATE_COUNT,
    STATUS,
    TERMS,
    TRIG_DEGREE,
    UNCONVERGED,
    Memory,
    entry_of,
    geodesic_of,
    momenta_of,
)
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, fill, inlined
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

PANELS_PER_ITERATION = 32  # panels allowed for each of `max_iterations`
_PANEL_RADIANS = 6.0  # the most phase of the gains' sines and cosines in one of the first panels
_MAX_HALVINGS = 40  # of one panel
_FINER_RULES = 3  # finer Gauss rules tried before panels are used
_HOPELESS = 4  # with this many times too few panels, using them all would only delay the command
# A rule's sums have these blocks, each with one value for each input.
_INTEGRAL = 0
_SIZE = 1  # the integral of the absolute values
_MIN = 2  # the least value of the integrand at a node
_MAX = 3  # the greatest
_SUMS = 4  # count of blocks
_WITHIN = 0  # u(s) stays in its proved range
_UNDECIDED = 1  # the bounds on u(s) are too loose to tell
_BEYOND = 2  # u(s) leaves the range
# NumPy's types, since Numba would compile a copy for each literal.
_WITH_MOMENTUM = cast(bool, np.True_)
_GAUSS_BATCHES = cast(int, np.int64(GAUSS_BATCHES))
_LOBATTO_BATCHES = cast(int, np.int64(len(PANEL) - GAUSS_BATCHES))
_PANEL_LANES = len(PANEL) * GRID_WIDTH


def work_size(largest: int) -> int:
    """The vectors of lanes needed for a panel, the integrand and its size, p and a gain."""
    return _PANEL_LANES + 3 * largest + largest**2


def scratch_size(largest: int) -> int:
    """The doubles needed for three rules' sums, and two more numbers for each input."""
    return (3 * _SUMS + 2) * largest


@compiled
def _evaluate_at(
    memory: Memory,
    layout: Pointer,
    data: Pointer,
    index: int,
    nodes: Pointer,
    needs_momentum: bool,
    features: Pointer,
) -> bool:
    """Evaluate an agent's geodesic at a batch of nodes. False if W is not definite there."""
    entry = entry_of(layout, index)
    metric, geodesic = at(memory.codes, entry[METRIC]), at(data, entry[GEODESIC])
    end, modes = at(data, 1 + entry[FIRST_STATE]), MODES[int(geodesic[LEVEL])]
    start, path = at(end, layout[STATE_COUNT]), at(geodesic, PATH_HEAD)
    evaluate_path(memory, metric, start, end, path, modes, nodes, features, FOR_GAINS)
    return not needs_momentum or find_momentum(memory, metric, features)


@inlined
def _scalar(memory: Memory, table: Pointer, scratch: Pointer) -> Lanes:
    if not table[TERMS]:
        return broadcast(0.0)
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
            value = absolute = broadcast(0.0)
            for j in range(size):
                value += gain[row * size + j] * momentum[j]
                absolute += magnitude(gain[row * size + j]) * (magnitude(momentum[j]) + usual[j])
            integrand[row] += factor * value
            integrand[inputs + row] += magnitude(factor) * absolute


@compiled
def _apply_rule(
    memory: Memory,
    layout: Pointer,
    data: Pointer,
    law: Pointer,
    grid: Pointer,
    batches: int,
    sums: Pointer,
) -> bool:
    """Integrate by one quadrature rule, into `sums`. False if W is not definite.

    A neighbour with no geodesic adds the bound on its term of rho, and no Y_ij.
    """
    codes, numbers, inputs, one = memory.codes, memory.numbers, law[INPUTS], broadcast(1.0)
    metric = at(codes, entry_of(layout, law[AGENT])[METRIC])
    size, theirs = metric[SIZE], at(memory.features, metric[FEATURES])
    usual = momenta_of(geodesic_of(layout, data, law[AGENT]), size)
    integrand = at(memory.work, _PANEL_LANES)
    momentum = at(integrand, 2 * layout[LARGEST])
    gain = at(momentum, layout[LARGEST])
    least, most = at(sums, _MIN * inputs), at(sums, _MAX * inputs)
    for row in range(inputs):
        sums[row], sums[inputs + row], least[row], most[row] = 0.0, 0.0, math.inf, -math.inf
    for batch in range(batches):
        nodes = at(grid, batch * GRID_WIDTH)
        if not _evaluate_at(
            memory, layout, data, law[AGENT], nodes, _WITH_MOMENTUM, memory.features
        ):
            return False
        for i in range(size):
            momentum[i] = memory.momentum[i]
        for row in range(2 * inputs):
            integrand[row] = 0.0
        rho = _scalar(memory, at(codes, law[RHO]), gain)
        for number in range(law[LINKS]):
            link = at(law, LAW_HEAD + number * LINK_SIZE)
            heard, table = geodesic_of(layout, data, link[0]), at(codes, link[2])
            columns = codes[entry_of(layout, link[0])[METRIC] + SIZE]
            if heard[STATUS] < FAILED and _evaluate_at(
                memory, layout, data, link[0], nodes, table[TERMS] > 0, theirs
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
        for row in range(inputs if law[INPUT_RANGES] else 0):
            for lane in range(LANES):
                value = doubles_at(integrand)[row * LANES + lane]
                least[row], most[row] = min(least[row], value), max(most[row], value)
    return True


@inlined
def _lay_panel(grid: Pointer, first: float, width: float, modes: int) -> None:
    """Write a panel's nodes as batches of a grid, by the Legendre recurrence."""
    for batch in range(len(PANEL)):
        nodes, rule = at(grid, batch * GRID_WIDTH), lanes_at(at(PANEL, batch * VALUES * LANES))
        nodes[WEIGHT], nodes[POSITION] = width * rule[WEIGHT], first + width * rule[POSITION]
        x = 2.0 * nodes[POSITION] - 1.0
        before, now = broadcast(1.0), x
        for k in range(1, modes + 1):
            after = (float(2 * k + 1) * x * now - float(k) * before) / float(k + 1)
            nodes[VALUES + k - 1] = (after - before) / (2 * NORMS[k - 1])
            nodes[SLOPES + k - 1] = now * NORMS[k - 1]
            before, now = now, after


@inlined
def _agree(first: Pointer, second: Pointer, sizes: Pointer, inputs: int, allowed: float) -> bool:
    is_close = True
    for row in range(inputs):
        is_close &= abs(first[row] - second[row]) <= allowed * sizes[row]
    return is_close


@compiled
def _check_range(
    ranges: Pointer,
    inputs: int,
    starts: Pointer,
    errors: Pointer,
    width: float,
    rule: Pointer,
    check: Pointer,
) -> int:
    """Whether u(s) stays in `ranges` over a piece, given its start and two rules' sums there."""
    verdict = _WITHIN
    for row in range(inputs):
        low, high, start, rise = ranges[2 * row], ranges[2 * row + 1], starts[row], rule[row]
        if not (low <= start <= high and low <= start + rise <= high):
            return _BEYOND
        least = min(rule[_MIN * inputs + row], check[_MIN * inputs + row])
        most = max(rule[_MAX * inputs + row], check[_MAX * inputs + row])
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
    layout: Pointer,
    data: Pointer,
    law: Pointer,
    modes: int,
    radians: float,
    tolerance: float,
    out: Pointer,
) -> int:
    """Adaptive quadrature for `integrate`, once a rough rule has left the sizes in `spare`.

    A panel is the `index`th of the equal parts that `depth` halvings make of the first ones.
    """
    inputs, budget, grid = law[INPUTS], PANELS_PER_ITERATION * layout[ITERATION_LIMIT], memory.work
    rough, gauss = at(memory.spare, _SIZE * inputs), at(memory.spare, _SUMS * inputs)
    lobatto, errors = at(gauss, _SUMS * inputs), at(gauss, 2 * _SUMS * inputs)
    sizes, lobatto_grid = at(errors, inputs), at(grid, GAUSS_BATCHES * GRID_WIDTH)
    fill(errors, 2 * inputs, 0.0)
    is_met: bool = radians < _PANEL_RADIANS * budget
    if not radians < _HOPELESS * _PANEL_RADIANS * budget:
        budget = PANELS_PER_ITERATION
    panels = int(radians / _PANEL_RADIANS) + 1 if is_met else budget
    index, depth, spare, flags = 0, 0, budget - panels, 0
    while depth or index < panels:
        width = 1 / (panels * 2.0**depth)
        _lay_panel(grid, index * width, width, modes)
        if not (
            _apply_rule(memory, layout, data, law, grid, _GAUSS_BATCHES, gauss)
            and _apply_rule(memory, layout, data, law, lobatto_grid, _LOBATTO_BATCHES, lobatto)
        ):
            fill(out, inputs, math.nan)
            return UNCONVERGED
        verdict, ranges = _WITHIN, at(memory.numbers, law[INPUT_RANGES])
        if law[INPUT_RANGES] and not flags:
            verdict = _check_range(ranges, inputs, out, errors, width, gauss, lobatto)
        # Narrow panels get more tolerance than their width earns, so each gets only a quarter.
        allowed = tolerance * max(width, 1 / budget) / 4
        can_halve = spare >= 2 and depth < _MAX_HALVINGS
        if can_halve and (
            verdict == _UNDECIDED or not _agree(gauss, lobatto, rough, inputs, allowed)
        ):
            index, depth, spare = 2 * index, depth + 1, spare - 2
            continue
        flags |= OUT_OF_RANGE * (verdict != _WITHIN)
        for row in range(inputs):
            out[row] += gauss[row]
            sizes[row] += gauss[_SIZE * inputs + row]
            errors[row] += abs(gauss[row] - lobatto[row])
        index += 1
        while depth and index % 2 == 0:
            index, depth = index // 2, depth - 1
    for row in range(inputs):
        is_met &= errors[row] <= tolerance * sizes[row]
    return flags if is_met else flags | UNCONVERGED


@compiled
def integrate(memory: Memory, layout: Pointer, data: Pointer, law: Pointer, out: Pointer) -> int:
    """Add the integral to `out` (NaN if W is not definite), and return its FLAGS."""
    curved, travel, has_kinks = 0, 0.0, False
    for link in range(-1, law[LINKS]):
        geodesic = geodesic_of(
            layout, data, law[AGENT] if link < 0 else law[LAW_HEAD + link * LINK_SIZE]
        )
        if geodesic[STATUS] < FAILED:
            curved, travel = max(curved, int(geodesic[LEVEL])), max(travel, geodesic[ANGLE_TRAVEL])
            has_kinks |= geodesic[OUTSIDE] != 0
    is_met = not (curved or law[TRIG_DEGREE] or (has_kinks and law[DEGREE]))
    # Two rules that are both too coarse for the gain could agree by chance.
    level, radians = max(curved, ONE_BATCH - (not is_met)), law[TRIG_DEGREE] * travel
    while level < LEVELS - 1 and 2 * NODES[level] <= law[DEGREE] + 3 * radians:
        level += 1
    inputs, tolerance = law[INPUTS], max(data[0], memory.numbers[law[GAIN_ROUNDING]])
    sums, coarse, first = memory.spare, at(memory.spare, _SUMS * inputs), level
    while True:
        if not _apply_rule(memory, layout, data, law, grid_of(memory, level), BATCHES[level], sums):
            fill(out, inputs, math.nan)
            return UNCONVERGED
        is_met |= level > first and _agree(sums, coarse, at(sums, inputs), inputs, tolerance)
        if is_met or has_kinks or level == min(first + _FINER_RULES, LEVELS - 1):
            break
        copy(coarse, sums, _SUMS * inputs)
        level += 1
    verdict = _WITHIN
    if is_met and law[INPUT_RANGES]:
        errors, check = at(coarse, _SUMS * inputs), coarse if level > first else sums
        fill(errors, inputs, 0.0)
        verdict = _check_range(
            at(memory.numbers, law[INPUT_RANGES]), inputs, out, errors, 1.0, sums, check
        )
        if verdict == _WITHIN and NODES[level] < 2 * (law[DEGREE] + radians):
            verdict = _UNDECIDED
    if not is_met or verdict == _UNDECIDED:
        return _by_panels(memory, layout, data, law, MODES[curved], radians, tolerance, out)
    for row in range(inputs):
        out[row] += sums[row]
    return OUT_OF_RANGE * (verdict == _BEYOND)
