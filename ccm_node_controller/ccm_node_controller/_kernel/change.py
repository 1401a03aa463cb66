"""A change of inputs, whose gains are written for the rates nu of some states.

    nu* = f_rows(x*, neighbours*, u*),    f_rows(x, neighbours, u) = nu* + the feedback integral

Both are taken at the nearest point of the regions, outside which f may be undefined or its
factor of u singular. A neighbour with no geodesic is left out of both sums. The robot then meets
its force with what u* holds for that along the references, and nothing more.
"""

import math
from typing import cast

import numpy as np

from ccm_node_controller._kernel.arithmetic import (
    REGISTERS,
    RESULTS,
    VARIABLES,
    result,
    run,
    run_again,
)
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, fill, inlined
from ccm_node_controller._kernel.packing import (
    INPUTS,
    NOTES,
    NUMBERS,
    OTHER,
    RATES,
    READS,
    RELATIVE,
    SIZE,
    SLOT,
    SUMMANDS,
    TIE_SIZE,
    TIES,
)
from ccm_node_controller._kernel.plan import (
    FAILED,
    FIRST_STATE,
    METRIC,
    STATE_COUNT,
    STATUS,
    Memory,
    entry_of,
    slot_of,
    ties_of,
)

_REFERENCE, _STATE = cast(list[int], np.arange(2))
_PROBE = 2.0**30
"""f is affine in u, so a long step in u gives its slope with the least rounding."""


def scratch_size(largest: int, registers: int, sums: int) -> int:
    """The registers, and a linear system or one neighbour's summands."""
    return registers + max((largest + 1) * largest, 2 * sums)


@compiled
def _nearest(
    memory: Memory, plan: Pointer, data: Pointer, index: int, side: int, out: Pointer
) -> int:
    """A slot's state or reference, moved into its region. Returns its size."""
    entry = entry_of(plan, index)
    metric = at(memory.codes, entry[METRIC])
    given = at(data, 1 + entry[FIRST_STATE] + (0 if side == _STATE else plan[STATE_COUNT]))
    ends = at(memory.numbers, metric[NUMBERS])
    for i in range(metric[SIZE]):
        out[i] = min(max(given[i], ends[2 * i]), ends[2 * i + 1])
    return int(metric[SIZE])


@compiled
def _add_up(memory: Memory, plan: Pointer, data: Pointer, law: Pointer) -> None:
    """Each sum's total at the references, then at the states, into the law's NOTES.

    A neighbour whose summand is not finite has failed.
    """
    summands, totals = at(memory.codes, law[SUMMANDS]), at(data, law[NOTES])
    count, other, terms = summands[RESULTS], memory.step, memory.spare
    registers = at(terms, 2 * count)
    fill(totals, 2 * count, 0.0)
    for number in range(law[TIES] if count else 0):
        tie = at(ties_of(law), number * TIE_SIZE)
        slot, region = slot_of(plan, data, tie[OTHER]), at(memory.codes, tie[RELATIVE])
        for side in range(2 if slot[STATUS] < FAILED else 0):
            size = _nearest(memory, plan, data, law[SLOT], side, registers)
            _nearest(memory, plan, data, tie[OTHER], side, other)
            for index in range(region[0]):
                own, j = registers[region[3 * index + 1]], region[3 * index + 2]
                ends = at(memory.numbers, region[3 * index + 3])
                other[j] = min(max(other[j], own + ends[0]), own + ends[1])
            for k in range(summands[VARIABLES] - size):
                registers[size + k] = other[memory.codes[tie[READS] + k]]
            run(summands, memory.numbers, registers)
            for k in range(count):
                terms[side * count + k] = result(summands, registers, k)
                if not abs(terms[side * count + k]) < math.inf:
                    slot[STATUS] = FAILED
        for k in range(2 * count if slot[STATUS] < FAILED else 0):
            totals[k] += terms[k]


@compiled
def _rates_at(
    memory: Memory, plan: Pointer, data: Pointer, law: Pointer, side: int, inputs: Pointer
) -> Pointer:
    """Run the rates, with `spare` for registers. Returns those of the inputs."""
    registers, count = memory.spare, memory.codes[law[SUMMANDS] + RESULTS]
    held = at(registers, _nearest(memory, plan, data, law[SLOT], side, registers))
    copy(held, inputs, law[INPUTS])
    copy(at(held, law[INPUTS]), at(data, law[NOTES] + side * count), count)
    run(at(memory.codes, law[RATES]), memory.numbers, registers)
    return held


@inlined
def _eliminate(system: Pointer, size: int) -> None:
    """Solve rows of [A b] in place, for the last column. It is not finite if A is singular."""
    width = size + 1
    for k in range(size):
        line, best = at(system, k * width), at(system, k * width)
        for row in range(k + 1, size):
            if abs(system[row * width + k]) > abs(best[k]):
                best = at(system, row * width)
        pivot = best[k]
        for column in range(k, width):
            best[column], line[column] = line[column], best[column] / pivot
        for row in range(size):
            other = at(system, row * width)
            for column in range(k + 1, width if row != k else 0):
                other[column] -= other[k] * line[column]


@compiled
def change(
    memory: Memory, plan: Pointer, data: Pointer, law: Pointer, feedforward: Pointer, out: Pointer
) -> None:
    """nu*, into `out`."""
    _add_up(memory, plan, data, law)
    _rates_at(memory, plan, data, law, _REFERENCE, feedforward)
    for row in range(law[INPUTS]):
        out[row] = result(at(memory.codes, law[RATES]), memory.spare, row)


@compiled
def undo(
    memory: Memory, plan: Pointer, data: Pointer, law: Pointer, feedforward: Pointer, out: Pointer
) -> None:
    """Replace nu in `out` by u, which is not finite if there is none."""
    rates, size, registers = at(memory.codes, law[RATES]), law[INPUTS], memory.spare
    inputs = _rates_at(memory, plan, data, law, _STATE, feedforward)
    system, unforced = at(registers, rates[REGISTERS]), memory.step
    for row in range(size):
        unforced[row] = result(rates, registers, row)
        system[row * (size + 1) + size] = out[row] - unforced[row]
    for k in range(size):
        probe = _PROBE * (1 + abs(feedforward[k]))
        inputs[k] += probe
        run_again(rates, registers)
        inputs[k] = feedforward[k]
        for row in range(size):
            system[row * (size + 1) + k] = (result(rates, registers, row) - unforced[row]) / probe
    _eliminate(system, size)
    for k in range(size):
        out[k] = feedforward[k] + system[k * (size + 1) + size]
