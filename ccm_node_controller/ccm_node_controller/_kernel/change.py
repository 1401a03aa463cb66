"""A change of inputs (feedback linearisation): the gains act on the rates nu of some states.

    nu* = f_rows(x*, neighbours*, u*),    f_rows(x, neighbours, u) = nu* + the feedback integral

Both are taken at the nearest point of the regions, outside which f may be undefined or its
factor of u singular. A neighbour with no geodesic is left out of both sums. Its force is then
cancelled only by the part of u* that cancels it along the references.
"""

import math
from typing import cast

import numpy as np

from ccm_node_controller._kernel import arithmetic
from ccm_node_controller._kernel.arithmetic import REGISTERS, RESULTS, VARIABLES, result, run
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.layout import (
    AGENT,
    FAILED,
    FIRST_STATE,
    INPUTS,
    METRIC,
    NEIGHBOUR_SIZE,
    NEIGHBOURS,
    NUMBERS,
    OTHER,
    RATES,
    RELATIVE,
    SIZE,
    STATE_COUNT,
    STATUS,
    SUMMAND_STATES,
    SUMMANDS,
    TOTALS,
    Memory,
    entry_of,
    geodesic_of,
    neighbours_of,
)
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, fill, inlined

_REFERENCE = cast(int, np.int64(0))  # a NumPy type, since Numba compiles a copy for each literal
_STATE = cast(int, np.int64(1))  # the other end of a geodesic
_PROBE = 2.0**30  # f is affine in u, so a long finite difference has the least rounding


def scratch_size(largest: int, registers: int, sums: int) -> int:
    """The doubles needed for the registers, and for a linear system or one neighbour's terms."""
    return registers + max((largest + 1) * largest, 2 * sums)


@compiled
def _nearest(
    memory: Memory, layout: Pointer, data: Pointer, index: int, side: int, out: Pointer
) -> int:
    """Write an agent's state or reference, clipped to its region, to `out`. Returns its size."""
    entry = entry_of(layout, index)
    metric = at(memory.codes, entry[METRIC])
    given = at(data, 1 + entry[FIRST_STATE] + (0 if side == _STATE else layout[STATE_COUNT]))
    ends = at(memory.numbers, metric[NUMBERS])
    for i in range(metric[SIZE]):
        out[i] = min(max(given[i], ends[2 * i]), ends[2 * i + 1])
    return int(metric[SIZE])


@compiled
def _sum_neighbours(memory: Memory, layout: Pointer, data: Pointer, law: Pointer) -> None:
    """Add up each neighbour sum at the references and at the states, into the law's TOTALS.

    A neighbour whose summand is not finite has failed.
    """
    summands, totals = at(memory.codes, law[SUMMANDS]), at(data, law[TOTALS])
    count, other, terms = summands[RESULTS], memory.step, memory.spare
    registers = at(terms, 2 * count)
    fill(totals, 2 * count, 0.0)
    for number in range(law[NEIGHBOURS] if count else 0):
        neighbour = at(neighbours_of(law), number * NEIGHBOUR_SIZE)
        geodesic = geodesic_of(layout, data, neighbour[OTHER])
        region = at(memory.codes, neighbour[RELATIVE])
        for side in range(2 if geodesic[STATUS] < FAILED else 0):
            size = _nearest(memory, layout, data, law[AGENT], side, registers)
            _nearest(memory, layout, data, neighbour[OTHER], side, other)
            for index in range(region[0]):
                own, j = registers[region[3 * index + 1]], region[3 * index + 2]
                ends = at(memory.numbers, region[3 * index + 3])
                other[j] = min(max(other[j], own + ends[0]), own + ends[1])
            for k in range(summands[VARIABLES] - size):
                place = memory.codes[neighbour[SUMMAND_STATES] + k]
                registers[size + k] = other[place] if place >= 0 else memory.numbers[~place]
            run(summands, memory.numbers, registers)
            for k in range(count):
                terms[side * count + k] = result(summands, registers, k)
                if not abs(terms[side * count + k]) < math.inf:
                    geodesic[STATUS] = FAILED
        for k in range(2 * count if geodesic[STATUS] < FAILED else 0):
            totals[k] += terms[k]


@compiled
def _rates_at(
    memory: Memory, layout: Pointer, data: Pointer, law: Pointer, side: int, inputs: Pointer
) -> Pointer:
    """Evaluate f, with `spare` for registers. Returns the registers of the inputs."""
    registers, count = memory.spare, memory.codes[law[SUMMANDS] + RESULTS]
    input_part = at(registers, _nearest(memory, layout, data, law[AGENT], side, registers))
    copy(input_part, inputs, law[INPUTS])
    copy(at(input_part, law[INPUTS]), at(data, law[TOTALS] + side * count), count)
    run(at(memory.codes, law[RATES]), memory.numbers, registers)
    return input_part


@inlined
def _eliminate(system: Pointer, size: int) -> None:
    """Gauss-Jordan elimination of [A b] in place. The solution is not finite if A is singular."""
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
    memory: Memory, layout: Pointer, data: Pointer, law: Pointer, feedforward: Pointer, out: Pointer
) -> None:
    """Write nu*, the feedforward in the changed inputs, to `out`."""
    _sum_neighbours(memory, layout, data, law)
    _rates_at(memory, layout, data, law, _REFERENCE, feedforward)
    for row in range(law[INPUTS]):
        out[row] = result(at(memory.codes, law[RATES]), memory.spare, row)


@compiled
def undo(
    memory: Memory, layout: Pointer, data: Pointer, law: Pointer, feedforward: Pointer, out: Pointer
) -> None:
    """Replace nu in `out` by u, which is not finite if there is none."""
    rates, size, registers = at(memory.codes, law[RATES]), law[INPUTS], memory.spare
    inputs = _rates_at(memory, layout, data, law, _STATE, feedforward)
    system, unforced = at(registers, rates[REGISTERS]), memory.step
    for row in range(size):
        unforced[row] = result(rates, registers, row)
        system[row * (size + 1) + size] = out[row] - unforced[row]
    for k in range(size):
        probe = _PROBE * (1 + abs(feedforward[k]))
        inputs[k] += probe
        arithmetic.run_again(rates, registers)
        for row in range(size):
            system[row * (size + 1) + k] = (result(rates, registers, row) - unforced[row]) / probe
        inputs[k] = feedforward[k]  # only now, since a result may be this very register
    _eliminate(system, size)
    for k in range(size):
        out[k] = feedforward[k] + system[k * (size + 1) + size]
