"""How far a whole path reaches, between the nodes too.

The phi_k' are orthonormal, so a state departs from its chord by at most |a| / 2, and travels at
most sqrt(chord^2 + |a|^2). Where that does not keep it in the region, its Bernstein coefficients
decide: they bound it, and close in on it as [0, 1] is divided.
"""

import math

from ccm_core.internal import ROUNDING_LIMIT
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, dot, inlined
from ccm_node_controller._kernel.packing import (
    ACTIVE,
    FEATURE_SIZE,
    FEATURES,
    FUNCTION,
    METRIC_HEAD,
    NUMBERS,
    OTHER,
    RELATIVE,
    SINE,
    SIZE,
    STATE,
)
from ccm_node_controller._kernel.plan import (
    FIRST_STATE,
    IMPRECISE,
    LEVEL,
    MEMORY,
    METRIC,
    OUTSIDE,
    PATH_HEAD,
    ROUNDING,
    STATE_COUNT,
    SWEEP,
    Memory,
    entry_of,
    reaches_of,
)
from ccm_node_controller._kernel.quadrature import MODES, MOST_MODES

_EDGE_SLACK = 1e-9
"""Of the region's width: a path that runs along the edge is not straight to the last bit."""
_MOST_PIECES = 400


@inlined
def _bernstein(chord: float, bends: Pointer, modes: int, out: Pointer) -> None:
    """Of a state less its start. Each phi_k is added once the degree has been raised to its own."""
    out[0], out[1] = 0.0, chord
    for k in range(1, modes + 1):
        out[k + 1] = chord
        for j in range(k, 0, -1):
            out[j] += (out[j - 1] - out[j]) * j / (k + 1)
        term = bends[k - 1] * math.sqrt(2 * k + 1) / (k + 1) * (1 - 2 * (k % 2))
        for j in range(1, k + 1):
            out[j] += term
            term *= (j - k) / j


@compiled
def _stays_within(rest: Pointer, degree: int, low: float, high: float) -> bool:
    """Cut pieces that lie within the bounds off the front. Undecided counts as outside."""
    front, back, share = at(rest, MOST_MODES + 2), at(rest, 2 * MOST_MODES + 4), 1.0
    for _ in range(_MOST_PIECES):
        copy(back, rest, degree + 1)
        front[0] = back[0]
        for row in range(1, degree + 1):
            for j in range(degree + 1 - row):
                back[j] += share * (back[j + 1] - back[j])
            front[row] = back[0]
        if not low <= front[degree] <= high:
            return False
        is_inside = True
        for j in range(degree):
            is_inside &= low <= front[j] <= high
        if not is_inside:
            share /= 2
        elif share == 1:
            return True
        else:
            copy(rest, back, degree + 1)
            share = min(1.0, 2 * share / (1 - share))
    return False


@compiled
def _is_within(
    start: float, end: float, bends: Pointer, modes: int, ends: Pointer, scratch: Pointer
) -> bool:
    """Of one coordinate, with these coefficients."""
    bulge, low, high = math.sqrt(dot(bends, bends, modes)) / 2, ends[0], ends[1]
    least, most = min(start, end) - bulge, max(start, end) + bulge
    if low <= least and most <= high:
        return True
    slack = _EDGE_SLACK * (high - low if high - low < math.inf else most - least)
    _bernstein(end - start, bends, modes, scratch)
    return _stays_within(scratch, modes + 1, low - start - slack, high - start + slack)


@compiled
def survey(memory: Memory, metric: Pointer, start: Pointer, end: Pointer, slot: Pointer) -> None:
    """Set OUTSIDE, IMPRECISE and SWEEP for the path that `solve` has found."""
    size, modes, path = metric[SIZE], MODES[int(slot[LEVEL])], at(slot, PATH_HEAD)
    ends, reaches = at(memory.numbers, metric[NUMBERS]), reaches_of(slot, size)
    bends, squares = memory.step, memory.trial
    slot[IMPRECISE], slot[SWEEP] = not slot[ROUNDING] <= ROUNDING_LIMIT, 0.0
    for i in range(size):
        for k in range(modes):
            bends[k] = path[k * size + i]
        squares[i] = dot(bends, bends, modes)
        if max(abs(start[i]), abs(end[i])) + math.sqrt(squares[i]) / 2 > reaches[i]:
            slot[IMPRECISE] = 1
        if not slot[OUTSIDE]:
            region = at(ends, 2 * i)
            slot[OUTSIDE] = not _is_within(start[i], end[i], bends, modes, region, memory.spare)
    for index in range(metric[FEATURES]):
        kind = at(metric, METRIC_HEAD + metric[ACTIVE] + index * FEATURE_SIZE)
        i = kind[STATE]
        if kind[FUNCTION] == SINE and reaches[i] < math.inf:  # an angle that some table reads
            travel = math.sqrt((end[i] - start[i]) ** 2 + squares[i])
            slot[SWEEP] = max(slot[SWEEP], min(travel, ends[2 * i + 1] - ends[2 * i]))


@compiled
def keeps_its_place(memory: Memory, plan: Pointer, data: Pointer, own: int, tie: Pointer) -> bool:
    """Whether a neighbour's path less that of the slot `own` is in the relative region."""
    mine, theirs = entry_of(plan, own), entry_of(plan, tie[OTHER])
    my_slot, their_slot = at(data, mine[MEMORY]), at(data, theirs[MEMORY])
    my_size, their_size = memory.codes[mine[METRIC] + SIZE], memory.codes[theirs[METRIC] + SIZE]
    modes = MODES[int(max(my_slot[LEVEL], their_slot[LEVEL]))]
    region, starts = at(memory.codes, tie[RELATIVE]), plan[STATE_COUNT]
    for index in range(region[0]):
        i, j, ends = region[3 * index + 1], region[3 * index + 2], region[3 * index + 3]
        for k in range(modes):  # a slot's unused modes are zero
            bend = their_slot[PATH_HEAD + k * their_size + j]
            memory.step[k] = bend - my_slot[PATH_HEAD + k * my_size + i]
        here, there = at(data, 1 + mine[FIRST_STATE] + i), at(data, 1 + theirs[FIRST_STATE] + j)
        start, end = there[starts] - here[starts], there[0] - here[0]
        if not _is_within(start, end, memory.step, modes, at(memory.numbers, ends), memory.spare):
            return False
    return True


SURVEY_SCRATCH = 3 * (MOST_MODES + 2)
