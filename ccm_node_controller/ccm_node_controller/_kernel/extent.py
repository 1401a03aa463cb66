"""Checks that a whole geodesic stays in its region, between the quadrature nodes too.

The phi_k' are orthonormal, so a state departs from its chord by at most |a| / 2, and travels at
most sqrt(chord^2 + |a|^2). Where that does not keep it in the region, its Bernstein coefficients
decide: they bound it, and close in on it as [0, 1] is divided.
"""

import math

from ccm_core.internal import ROUNDING_LIMIT
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.layout import (
    ACTIVE,
    ANGLE_TRAVEL,
    FEATURE_SIZE,
    FEATURES,
    FIRST_STATE,
    FUNCTION,
    GEODESIC,
    IMPRECISE,
    LEVEL,
    METRIC,
    METRIC_HEAD,
    NUMBERS,
    OTHER,
    OUTSIDE,
    PATH_HEAD,
    RELATIVE,
    ROUNDING,
    SINE,
    SIZE,
    STATE,
    STATE_COUNT,
    Memory,
    entry_of,
    reaches_of,
)
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, dot, inlined
from ccm_node_controller._kernel.quadrature import MAX_MODES, MODES

_EDGE_SLACK = 1e-9  # of the region's width: rounding bends a path that runs along the edge
_MAX_PIECES = 400  # subdivisions tried, after which the path counts as outside
EXTENT_SCRATCH = 3 * (MAX_MODES + 2)  # doubles: three sets of Bernstein coefficients


@inlined
def _bernstein(chord: float, bends: Pointer, modes: int, out: Pointer) -> None:
    """The Bernstein coefficients of a state minus its start, by degree elevation."""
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
    """De Casteljau subdivision: cut pieces that are within the bounds off the front, in turn."""
    front, back, fraction = at(rest, MAX_MODES + 2), at(rest, 2 * MAX_MODES + 4), 1.0
    for _ in range(_MAX_PIECES):
        copy(back, rest, degree + 1)
        front[0] = back[0]
        for row in range(1, degree + 1):
            for j in range(degree + 1 - row):
                back[j] += fraction * (back[j + 1] - back[j])
            front[row] = back[0]
        if not low <= front[degree] <= high:
            return False
        is_inside = True
        for j in range(degree):
            is_inside &= low <= front[j] <= high
        if not is_inside:
            fraction /= 2
        elif fraction == 1:
            return True
        else:
            copy(rest, back, degree + 1)
            fraction = min(1.0, 2 * fraction / (1 - fraction))
    return False


@compiled
def _is_within(
    start: float, end: float, bends: Pointer, modes: int, ends: Pointer, scratch: Pointer
) -> bool:
    """Whether one coordinate, whose modes have the coefficients `bends`, stays within `ends`."""
    bulge, low, high = math.sqrt(dot(bends, bends, modes)) / 2, ends[0], ends[1]
    least, most = min(start, end) - bulge, max(start, end) + bulge
    if low <= least and most <= high:
        return True
    slack = _EDGE_SLACK * (high - low if high - low < math.inf else most - least)
    _bernstein(end - start, bends, modes, scratch)
    return _stays_within(scratch, modes + 1, low - start - slack, high - start + slack)


@compiled
def check_extent(
    memory: Memory, metric: Pointer, start: Pointer, end: Pointer, geodesic: Pointer
) -> None:
    """Set OUTSIDE, IMPRECISE and ANGLE_TRAVEL for the path that `solve` has found."""
    size, modes, path = metric[SIZE], MODES[int(geodesic[LEVEL])], at(geodesic, PATH_HEAD)
    ends, reaches = at(memory.numbers, metric[NUMBERS]), reaches_of(geodesic, size)
    bends, squares = memory.step, memory.trial
    geodesic[IMPRECISE], geodesic[ANGLE_TRAVEL] = not geodesic[ROUNDING] <= ROUNDING_LIMIT, 0.0
    for i in range(size):
        for k in range(modes):
            bends[k] = path[k * size + i]
        squares[i] = dot(bends, bends, modes)
        if max(abs(start[i]), abs(end[i])) + math.sqrt(squares[i]) / 2 > reaches[i]:
            geodesic[IMPRECISE] = 1
        if not geodesic[OUTSIDE]:
            region = at(ends, 2 * i)
            geodesic[OUTSIDE] = not _is_within(start[i], end[i], bends, modes, region, memory.spare)
    for index in range(metric[FEATURES]):
        feature = at(metric, METRIC_HEAD + metric[ACTIVE] + index * FEATURE_SIZE)
        i = feature[STATE]
        if feature[FUNCTION] == SINE and reaches[i] < math.inf:  # an angle that some table reads
            travel = math.sqrt((end[i] - start[i]) ** 2 + squares[i])
            geodesic[ANGLE_TRAVEL] = max(
                geodesic[ANGLE_TRAVEL], min(travel, ends[2 * i + 1] - ends[2 * i])
            )


@compiled
def is_in_relative_region(
    memory: Memory, layout: Pointer, data: Pointer, own: int, neighbour: Pointer
) -> bool:
    """Whether a neighbour's path minus that of agent `own` stays in the relative region."""
    mine, theirs = entry_of(layout, own), entry_of(layout, neighbour[OTHER])
    my_path, their_path = at(data, mine[GEODESIC]), at(data, theirs[GEODESIC])
    my_size, their_size = memory.codes[mine[METRIC] + SIZE], memory.codes[theirs[METRIC] + SIZE]
    modes = MODES[int(max(my_path[LEVEL], their_path[LEVEL]))]
    region, starts = at(memory.codes, neighbour[RELATIVE]), layout[STATE_COUNT]
    for index in range(region[0]):
        i, j, ends = region[3 * index + 1], region[3 * index + 2], region[3 * index + 3]
        for k in range(modes):  # unused modes are zero
            bend = their_path[PATH_HEAD + k * their_size + j]
            memory.step[k] = bend - my_path[PATH_HEAD + k * my_size + i]
        here, there = at(data, 1 + mine[FIRST_STATE] + i), at(data, 1 + theirs[FIRST_STATE] + j)
        start, end = there[starts] - here[starts], there[0] - here[0]
        if not _is_within(start, end, memory.step, modes, at(memory.numbers, ends), memory.spare):
            return False
    return True
