"""The feedback integral along the geodesics of an agent and its neighbours.

u_i - u_i* = integral over s of (rho(c) direction(c_i) + Y_ii(c_i)) p_i + sum of Y_ij(c) p_j
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ccm_node_controller._kernel import geodesic
from ccm_node_controller._kernel.geodesic import (
    ABSENT,
    FAILED,
    LEVEL,
    OUTSIDE,
    PATH_HEAD,
    STATUS,
    Memory,
)
from ccm_node_controller._kernel.numerics import (
    Pointer,
    add_table,
    at,
    compiled,
    copy,
    dot,
    features_at,
    fill,
    inlined,
    kernel,
)
from ccm_node_controller._kernel.packing import (
    DEGREE,
    DIRECTION,
    FEATURES,
    FIRST_INPUT,
    FREE_GAIN,
    INPUTS,
    LAW_HEAD,
    LINK_SIZE,
    LINKS,
    RHO,
    SIZE,
    SLOT,
)
from ccm_node_controller._kernel.quadrature import LEVELS, MODES, NODES, WEIGHT

# The plan in `codes`: counts and offsets, the scratch offsets, each slot, then each law's offset.
SLOT_COUNT, LAW_COUNT, BUDGET, STATE_COUNT, INPUT_COUNT, LARGEST, SCRATCH = range(7)
PLAN_HEAD = SCRATCH + 15
# A slot of the plan: its metric, its first state, and where its path is remembered.
METRIC, FIRST_STATE, MEMORY, SLOT_SIZE = range(4)


@inlined
def _visit(
    memory: Memory,
    plan: Pointer,
    data: Pointer,
    index: int,
    size: int,
    node: Pointer,
    needs_momentum: bool,
    features: Pointer,
) -> bool:
    """Go to a node of a slot's geodesic. The gains' features are those of the nearest point of
    the region, since a polynomial that is proved inside it may be anything outside."""
    entry = at(plan, PLAN_HEAD + index * SLOT_SIZE)
    metric, slot = at(memory.codes, entry[METRIC]), at(data, entry[MEMORY])
    end = at(data, 1 + entry[FIRST_STATE])
    modes = MODES[int(slot[LEVEL])]
    geodesic.place(memory, size, at(end, plan[STATE_COUNT]), end, at(slot, PATH_HEAD), modes, node)
    if geodesic.move_inside(memory, metric, size):
        slot[OUTSIDE] = 1
    if not needs_momentum:
        features_at(metric, memory.numbers, memory.point, features)
    elif geodesic.find_momentum(memory, metric, size, geodesic.NO_DERIVATIVES):
        copy(features, memory.features, metric[FEATURES])
    else:
        return False
    return True


@inlined
def _add_gain(
    memory: Memory,
    table: Pointer,
    features: Pointer,
    inputs: int,
    size: int,
    momentum: Pointer,
    weight: float,
    out: Pointer,
) -> None:
    if table[0]:
        gain = memory.spare
        fill(gain, inputs * size, 0.0)
        add_table(table, memory.numbers, features, memory.monomials, gain)
        for row in range(inputs):
            out[row] += weight * dot(at(gain, row * size), momentum, size)


@compiled
def _grid_level(memory: Memory, plan: Pointer, data: Pointer, law: Pointer) -> int:
    """Exact for straight paths; otherwise one level above that of the most curved path."""
    curved = 0
    for link in range(-1, law[LINKS]):
        index = law[SLOT] if link < 0 else law[LAW_HEAD + link * LINK_SIZE]
        slot = at(data, plan[PLAN_HEAD + index * SLOT_SIZE + MEMORY])
        if slot[STATUS] < FAILED:
            metric = at(memory.codes, plan[PLAN_HEAD + index * SLOT_SIZE + METRIC])
            has_angles = metric[FEATURES] > metric[SIZE] and law[DEGREE] > 0
            curved = max(curved, int(slot[LEVEL]), 3 if has_angles else 0)
    level = curved + 1 if curved else 0
    while level < LEVELS - 1 and 2 * NODES[level] <= law[DEGREE]:
        level += 1
    return level


@inlined
def _sum_over_nodes(
    memory: Memory, plan: Pointer, data: Pointer, law: Pointer, size: int, out: Pointer
) -> bool:
    """A neighbour with no geodesic adds the bound on its term of rho, and no Y_ij."""
    metric = at(memory.codes, plan[PLAN_HEAD + law[SLOT] * SLOT_SIZE + METRIC])
    inputs, level = law[INPUTS], _grid_level(memory, plan, data, law)
    rho = at(memory.spare, plan[LARGEST] ** 2)
    own_momentum = at(rho, 1)
    features = at(own_momentum, plan[LARGEST])
    for index in range(NODES[level]):
        node = geodesic.grid_node(memory, level, index)
        if not _visit(memory, plan, data, law[SLOT], size, node, True, features):
            return False
        copy(own_momentum, memory.momentum, size)
        rho[0] = 0.0
        add_table(at(memory.codes, law[RHO]), memory.numbers, features, memory.monomials, rho)
        for number in range(law[LINKS]):
            link = at(law, LAW_HEAD + number * LINK_SIZE)
            heard, gain = at(plan, PLAN_HEAD + link[0] * SLOT_SIZE), at(memory.codes, link[2])
            columns = memory.codes[heard[METRIC] + SIZE]
            is_usable = data[heard[MEMORY] + STATUS] < FAILED
            if is_usable and _visit(
                memory,
                plan,
                data,
                link[0],
                columns,
                node,
                gain[0] > 0,
                at(features, metric[FEATURES]),
            ):
                add_table(
                    at(memory.codes, link[1]), memory.numbers, features, memory.monomials, rho
                )
                _add_gain(
                    memory, gain, features, inputs, columns, memory.momentum, node[WEIGHT], out
                )
            elif memory.numbers[link[3]] > 0:
                rho[0] += memory.numbers[link[3]]
        _add_gain(
            memory,
            at(memory.codes, law[DIRECTION]),
            features,
            inputs,
            size,
            own_momentum,
            node[WEIGHT] * rho[0],
            out,
        )
        _add_gain(
            memory,
            at(memory.codes, law[FREE_GAIN]),
            features,
            inputs,
            size,
            own_momentum,
            node[WEIGHT],
            out,
        )
    return True


@compiled
def _integrate(memory: Memory, plan: Pointer, data: Pointer, law: Pointer, out: Pointer) -> bool:
    size = memory.codes[plan[PLAN_HEAD + law[SLOT] * SLOT_SIZE + METRIC] + SIZE]
    if size == geodesic.UNROLLED_SIZE:
        return _sum_over_nodes(memory, plan, data, law, geodesic.UNROLLED_SIZE, out)
    return _sum_over_nodes(memory, plan, data, law, size, out)


@compiled
def _step(codes: Any, numbers: Any, grids: Any, values: Any) -> int:
    """Solve each slot's geodesic once, then each law's integral. Returns how many laws failed.

    `codes` ends with the plan's offset. `values` holds the tolerance, the states, the references,
    the feedforward, the inputs found, each slot's memory and the scratch space. A slot whose
    state starts with NaN is absent.
    """
    plan, data = at(codes, codes[-1]), at(values, 0)
    places = at(plan, SCRATCH)
    memory = Memory(
        at(codes, 0), at(numbers, 0), at(grids, 0),
        at(data, places[0]), at(data, places[1]), at(data, places[2]), at(data, places[3]),
        at(data, places[4]), at(data, places[5]), at(data, places[6]), at(data, places[7]),
        at(data, places[8]), at(data, places[9]), at(data, places[10]), at(data, places[11]),
        at(data, places[12]), at(data, places[13]), at(data, places[14]),
    )  # fmt: skip
    for index in range(plan[SLOT_COUNT]):
        entry = at(plan, PLAN_HEAD + index * SLOT_SIZE)
        end, slot = at(data, 1 + entry[FIRST_STATE]), at(data, entry[MEMORY])
        if math.isnan(end[0]):
            slot[STATUS], slot[OUTSIDE] = ABSENT, 0
        else:
            geodesic.solve(
                memory,
                at(codes, entry[METRIC]),
                at(end, plan[STATE_COUNT]),
                end,
                slot,
                data[0],
                plan[BUDGET],
            )
    failures, feedforward = 0, at(data, 1 + 2 * plan[STATE_COUNT])
    for index in range(plan[LAW_COUNT]):
        law = at(codes, plan[PLAN_HEAD + plan[SLOT_COUNT] * SLOT_SIZE + index])
        out = at(feedforward, plan[INPUT_COUNT] + law[FIRST_INPUT])
        copy(out, at(feedforward, law[FIRST_INPUT]), law[INPUTS])
        slot = at(data, plan[PLAN_HEAD + law[SLOT] * SLOT_SIZE + MEMORY])
        is_done = slot[STATUS] < FAILED and _integrate(memory, plan, data, law, out)
        for row in range(law[INPUTS]):
            is_done = is_done and abs(out[row]) < math.inf
        if not is_done:
            slot[STATUS] = FAILED
            failures += 1
    return failures


def _cached_step() -> Callable[[Any, Any, Any, Any], int]:
    """Numba's cache watches one file only, and a closure's values; so close over the others."""
    names = ("geodesic.py", "numerics.py", "packing.py", "quadrature.py")
    sources = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in names))

    @kernel
    def step(codes: Any, numbers: Any, grids: Any, values: Any) -> int:
        return _step(codes, numbers, grids, values) + 0 * sources

    return step


step = _cached_step()
