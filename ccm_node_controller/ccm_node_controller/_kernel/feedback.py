"""One control step: each geodesic, each law's input, and whether the proof covers it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba

from ccm_core.internal import ROUNDING_LIMIT
from ccm_node_controller._kernel.arithmetic import RESULTS
from ccm_node_controller._kernel.change import change, undo
from ccm_node_controller._kernel.extent import check_extent, is_in_relative_region
from ccm_node_controller._kernel.geodesic import solve
from ccm_node_controller._kernel.integral import integrate
from ccm_node_controller._kernel.lanes import at, lanes_at
from ccm_node_controller._kernel.layout import (
    ABSENT,
    AGENT,
    AGENT_COUNT,
    AT_LIMIT,
    BREACH,
    FAILED,
    FIRST_INPUT,
    FIRST_STATE,
    FLAGS,
    GAIN_ROUNDING,
    GEODESIC,
    HEADINGS,
    IMPRECISE,
    INPUT_COUNT,
    INPUTS,
    ITERATION_LIMIT,
    LAW_COUNT,
    LAW_HEAD,
    LIMITS,
    LINK_SIZE,
    LINKS,
    LOST_IN_ROUNDING,
    METRIC,
    NEIGHBOUR_SIZE,
    NEIGHBOURS,
    NO_FALLBACK,
    OTHER,
    OUT_OF_REGION,
    OUTSIDE,
    RATES,
    RELATIVE,
    SATURATED,
    SCRATCH,
    SIZE,
    STATE_COUNT,
    STATUS,
    SUMMANDS,
    UNCONVERGED,
    UNSOLVED,
    Memory,
    entry_of,
    geodesic_of,
    neighbours_of,
)
from ccm_node_controller._kernel.numerics import Pointer, copy, inlined, kernel, sources_digest

_CROSSING = 1.0  # rad; two errors this near each other across half a turn are one motion


@inlined
def _unwrap_headings(headings: int, size: int, start: Pointer, end: Pointer, last: Pointer) -> bool:
    """Choose each heading's turn. Returns whether the proof goes on across that choice.

    It is the turn nearest the reference, so the geodesic jumps where the error passes half a turn.
    If the dynamics tell turns apart, it is the one that continues the `last` error.
    """
    is_covered = True
    for i in range(size if headings else 0):
        error = end[i] - start[i]
        if abs(headings) >> i & 1 and abs(error) < math.inf:
            near = last[i] if headings < 0 else 0.0
            if abs(error - near) > math.pi:
                is_covered &= headings > 0 or abs(end[i]) <= math.pi  # else its turn was given
                error = near + math.atan2(math.sin(error - near), math.cos(error - near))
                end[i] = start[i] + error
            is_covered &= abs(error - last[i]) < math.tau - _CROSSING
            last[i] = error
    return is_covered


@inlined
def _flags_of(geodesic: Pointer) -> int:
    flags = UNCONVERGED if geodesic[STATUS] == AT_LIMIT else 0
    return flags | OUT_OF_REGION if geodesic[OUTSIDE] or geodesic[STATUS] == FAILED else flags


@inlined
def _geodesic_flags(memory: Memory, layout: Pointer, data: Pointer, law: Pointer) -> int:
    """The FLAGS that the geodesics raise. An absent neighbour keeps its last region check."""
    own, codes = geodesic_of(layout, data, law[AGENT]), memory.codes
    flags = _flags_of(own)
    is_imprecise = own[IMPRECISE] != 0 or memory.numbers[law[GAIN_ROUNDING]] > ROUNDING_LIMIT
    for number in range(law[LINKS]):
        link = at(law, LAW_HEAD + number * LINK_SIZE)
        geodesic = geodesic_of(layout, data, link[0])
        if geodesic[STATUS] < FAILED:
            is_imprecise |= geodesic[IMPRECISE] != 0
        elif codes[link[2]] or math.isnan(memory.numbers[link[3]]):
            flags |= NO_FALLBACK
    for number in range(law[NEIGHBOURS]):
        neighbour = at(neighbours_of(law), number * NEIGHBOUR_SIZE)
        geodesic = geodesic_of(layout, data, neighbour[OTHER])
        if geodesic[STATUS] >= FAILED:
            flags |= NO_FALLBACK if law[SUMMANDS] and codes[law[SUMMANDS] + RESULTS] else 0
        elif codes[neighbour[RELATIVE]] and own[STATUS] < FAILED:
            is_inside = is_in_relative_region(memory, layout, data, law[AGENT], neighbour)
            data[neighbour[BREACH]] = not is_inside
        flags |= _flags_of(geodesic) | (OUT_OF_REGION if data[neighbour[BREACH]] else 0)
    return flags | LOST_IN_ROUNDING if is_imprecise else flags


@inlined
def _is_finite(values: Pointer, count: int) -> bool:
    is_finite = True
    for index in range(count):
        is_finite &= abs(values[index]) < math.inf
    return is_finite


@inlined
def _find_input(memory: Memory, layout: Pointer, data: Pointer, law: Pointer) -> int:
    """Compute a law's input, and return its FLAGS. With no finite input, its status is FAILED."""
    feedforward = at(data, 1 + 2 * layout[STATE_COUNT] + law[FIRST_INPUT])
    out, geodesic = at(feedforward, layout[INPUT_COUNT]), geodesic_of(layout, data, law[AGENT])
    copy(out, feedforward, law[INPUTS])
    if geodesic[STATUS] >= FAILED:
        geodesic[STATUS] = FAILED
        return UNCONVERGED
    if law[RATES]:
        change(memory, layout, data, law, feedforward, out)
    is_defined = _is_finite(out, law[INPUTS])
    flags = integrate(memory, layout, data, law, out) if is_defined else UNSOLVED
    if law[RATES] and _is_finite(out, law[INPUTS]):
        undo(memory, layout, data, law, feedforward, out)
        flags |= 0 if _is_finite(out, law[INPUTS]) else UNSOLVED
    if not _is_finite(out, law[INPUTS]):
        geodesic[STATUS] = FAILED
        return flags
    limits = at(memory.numbers, law[LIMITS])
    for row in range(law[INPUTS]):
        if not limits[2 * row] <= out[row] <= limits[2 * row + 1]:
            out[row] = min(max(out[row], limits[2 * row]), limits[2 * row + 1])
            flags |= SATURATED
    return flags


def _cached_step() -> Callable[[Any, Any, Any, Any], int]:
    sources = sources_digest(ROUNDING_LIMIT)

    @kernel
    def step(codes: Any, numbers: Any, grids: Any, values: Any) -> int:
        """Solve each agent's geodesic once, then find each law's input. Returns how many failed.

        `layout.py` describes the arrays. An agent whose state starts with NaN is absent, and stays
        outside its region if it was so when last present.
        """
        layout, data = at(codes, codes[-1]), at(values, 0)
        places = at(layout, SCRATCH)
        memory = Memory(
            at(codes, 0), at(numbers, 0), lanes_at(at(grids, 0)),
            lanes_at(at(data, places[0])), lanes_at(at(data, places[1])),
            lanes_at(at(data, places[2])), lanes_at(at(data, places[3])),
            lanes_at(at(data, places[4])), lanes_at(at(data, places[5])),
            lanes_at(at(data, places[6])), lanes_at(at(data, places[7])),
            at(data, places[8]), at(data, places[9]), at(data, places[10]), at(data, places[11]),
            at(data, places[12]), at(data, places[13]),
        )  # fmt: skip
        for index in range(layout[AGENT_COUNT]):
            entry = entry_of(layout, index)
            end, geodesic = at(data, 1 + entry[FIRST_STATE]), at(data, entry[GEODESIC])
            start, metric = at(end, layout[STATE_COUNT]), at(codes, entry[METRIC])
            if math.isnan(end[0]):
                geodesic[OUTSIDE] = geodesic[OUTSIDE] != 0 or geodesic[STATUS] == FAILED
                geodesic[STATUS] = ABSENT
                continue
            last = at(start, layout[STATE_COUNT] + 2 * layout[INPUT_COUNT])
            is_covered = _unwrap_headings(entry[HEADINGS], metric[SIZE], start, end, last)
            solve(memory, metric, start, end, geodesic, data[0], layout[ITERATION_LIMIT])
            if geodesic[STATUS] < FAILED:
                check_extent(memory, metric, start, end, geodesic)
                geodesic[OUTSIDE] = geodesic[OUTSIDE] != 0 or not is_covered
        failures = 0 * sources  # reading `sources` makes it part of the cache's key
        for index in range(layout[LAW_COUNT]):
            law = at(codes, entry_of(layout, layout[AGENT_COUNT])[index])
            geodesic = geodesic_of(layout, data, law[AGENT])
            flags = _find_input(memory, layout, data, law)
            geodesic[FLAGS] = flags | _geodesic_flags(memory, layout, data, law)
            failures += geodesic[STATUS] == FAILED
        return failures

    return step


step = _cached_step()


def step_on(codes: Any, numbers: Any, grids: Any, values: Any) -> Callable[[], int]:
    """`step` for these arrays, whose types then need no look-up at each call.

    It runs once, so that the kernel is loaded or compiled now, not in the first control period.
    """
    arrays = codes, numbers, grids, values
    step(*arrays)
    return partial(cast(Any, step).get_overload(tuple(map(numba.typeof, arrays))), *arrays)
