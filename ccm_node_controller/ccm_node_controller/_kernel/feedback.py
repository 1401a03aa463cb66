"""One control step: each geodesic, each law's input, and whether the proof covers it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba

from ccm_core.internal import ROUNDING_LIMIT
from ccm_node_controller._kernel import geodesic
from ccm_node_controller._kernel.arithmetic import RESULTS
from ccm_node_controller._kernel.change import change, undo
from ccm_node_controller._kernel.extent import keeps_its_place, survey
from ccm_node_controller._kernel.integral import integrate
from ccm_node_controller._kernel.lanes import at, lanes_at
from ccm_node_controller._kernel.numerics import Pointer, copy, inlined, kernel, sources_digest
from ccm_node_controller._kernel.packing import (
    BREACH,
    FIRST_INPUT,
    INPUTS,
    LAW_HEAD,
    LIMITS,
    LINK_SIZE,
    LINKS,
    NOISE,
    OTHER,
    RATES,
    RELATIVE,
    SIZE,
    SLOT,
    SUMMANDS,
    TIE_SIZE,
    TIES,
)
from ccm_node_controller._kernel.plan import (
    ABSENT,
    AT_BOUND,
    BUDGET,
    DOUBTS,
    FAILED,
    FIRST_STATE,
    HEADINGS,
    IMPRECISE,
    INPUT_COUNT,
    LAW_COUNT,
    LOST_IN_ROUNDING,
    MEMORY,
    METRIC,
    NO_FALLBACK,
    OUT_OF_REGION,
    OUTSIDE,
    SATURATED,
    SCRATCH,
    SLOT_COUNT,
    STATE_COUNT,
    STATUS,
    UNCONVERGED,
    UNSOLVED,
    Memory,
    entry_of,
    slot_of,
    ties_of,
)


@inlined
def _unwind(headings: int, size: int, start: Pointer, end: Pointer) -> None:
    """Move each heading to the turn that is nearest its reference."""
    for i in range(size if headings else 0):
        error = end[i] - start[i]
        if headings >> i & 1 and math.pi < abs(error) < math.inf:
            end[i] = start[i] + math.atan2(math.sin(error), math.cos(error))


@inlined
def _doubts_of(slot: Pointer) -> int:
    doubts = UNCONVERGED if slot[STATUS] == AT_BOUND else 0
    return doubts | OUT_OF_REGION if slot[OUTSIDE] or slot[STATUS] == FAILED else doubts


@inlined
def _doubts(memory: Memory, plan: Pointer, data: Pointer, law: Pointer) -> int:
    """A neighbour that is absent stays outside the relative region if it was so when present."""
    own, codes = slot_of(plan, data, law[SLOT]), memory.codes
    doubts = _doubts_of(own)
    is_imprecise = own[IMPRECISE] != 0 or memory.numbers[law[NOISE]] > ROUNDING_LIMIT
    for number in range(law[LINKS]):
        link = at(law, LAW_HEAD + number * LINK_SIZE)
        slot = slot_of(plan, data, link[0])
        if slot[STATUS] < FAILED:
            is_imprecise |= slot[IMPRECISE] != 0
        elif codes[link[2]] or math.isnan(memory.numbers[link[3]]):
            doubts |= NO_FALLBACK
    for number in range(law[TIES]):
        tie = at(ties_of(law), number * TIE_SIZE)
        slot = slot_of(plan, data, tie[OTHER])
        if slot[STATUS] >= FAILED:
            doubts |= NO_FALLBACK if law[SUMMANDS] and codes[law[SUMMANDS] + RESULTS] else 0
        elif codes[tie[RELATIVE]] and own[STATUS] < FAILED:
            data[tie[BREACH]] = not keeps_its_place(memory, plan, data, law[SLOT], tie)
        doubts |= _doubts_of(slot) | (OUT_OF_REGION if data[tie[BREACH]] else 0)
    return doubts | LOST_IN_ROUNDING if is_imprecise else doubts


@inlined
def _is_finite(values: Pointer, count: int) -> bool:
    is_finite = True
    for index in range(count):
        is_finite &= abs(values[index]) < math.inf
    return is_finite


@inlined
def _find_input(memory: Memory, plan: Pointer, data: Pointer, law: Pointer) -> int:
    """Returns its doubts. If there is no finite input, the law's slot has FAILED."""
    feedforward = at(data, 1 + 2 * plan[STATE_COUNT] + law[FIRST_INPUT])
    out, slot = at(feedforward, plan[INPUT_COUNT]), slot_of(plan, data, law[SLOT])
    copy(out, feedforward, law[INPUTS])
    if slot[STATUS] >= FAILED:
        slot[STATUS] = FAILED
        return UNCONVERGED
    if law[RATES]:
        change(memory, plan, data, law, feedforward, out)
    is_defined = _is_finite(out, law[INPUTS])
    doubts = integrate(memory, plan, data, law, out) if is_defined else UNSOLVED
    if law[RATES] and _is_finite(out, law[INPUTS]):
        undo(memory, plan, data, law, feedforward, out)
        doubts |= 0 if _is_finite(out, law[INPUTS]) else UNSOLVED
    if not _is_finite(out, law[INPUTS]):
        slot[STATUS] = FAILED
        return doubts
    limits = at(memory.numbers, law[LIMITS])
    for row in range(law[INPUTS]):
        if not limits[2 * row] <= out[row] <= limits[2 * row + 1]:
            out[row] = min(max(out[row], limits[2 * row]), limits[2 * row + 1])
            doubts |= SATURATED
    return doubts


def _cached_step() -> Callable[[Any, Any, Any, Any], int]:
    sources = sources_digest(ROUNDING_LIMIT)

    @kernel
    def step(codes: Any, numbers: Any, grids: Any, values: Any) -> int:
        """Solve each slot's geodesic once, then find each law's input. Returns how many failed.

        `codes` ends with the plan's offset. `values` holds the tolerance, the states, the
        references, the feedforward, the inputs found, the laws' notes, each slot's memory and the
        scratch space. A slot whose state starts with NaN is absent, and stays outside if it was so
        when last present.
        """
        plan, data = at(codes, codes[-1]), at(values, 0)
        places = at(plan, SCRATCH)
        memory = Memory(
            at(codes, 0), at(numbers, 0), lanes_at(at(grids, 0)),
            lanes_at(at(data, places[0])), lanes_at(at(data, places[1])),
            lanes_at(at(data, places[2])), lanes_at(at(data, places[3])),
            lanes_at(at(data, places[4])), lanes_at(at(data, places[5])),
            lanes_at(at(data, places[6])), lanes_at(at(data, places[7])),
            at(data, places[8]), at(data, places[9]), at(data, places[10]), at(data, places[11]),
            at(data, places[12]), at(data, places[13]),
        )  # fmt: skip
        for index in range(plan[SLOT_COUNT]):
            entry = entry_of(plan, index)
            end, slot = at(data, 1 + entry[FIRST_STATE]), at(data, entry[MEMORY])
            start, metric = at(end, plan[STATE_COUNT]), at(codes, entry[METRIC])
            if math.isnan(end[0]):
                slot[OUTSIDE] = slot[OUTSIDE] != 0 or slot[STATUS] == FAILED
                slot[STATUS] = ABSENT
                continue
            _unwind(entry[HEADINGS], metric[SIZE], start, end)
            geodesic.solve(memory, metric, start, end, slot, data[0], plan[BUDGET])
            if slot[STATUS] < FAILED:
                survey(memory, metric, start, end, slot)
        failures = 0 * sources
        for index in range(plan[LAW_COUNT]):
            law = at(codes, entry_of(plan, plan[SLOT_COUNT])[index])
            slot = slot_of(plan, data, law[SLOT])
            slot[DOUBTS] = _find_input(memory, plan, data, law) | _doubts(memory, plan, data, law)
            failures += slot[STATUS] == FAILED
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
