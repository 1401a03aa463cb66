"""Where a group's slots, laws and scratch space lie in its flat arrays."""

from typing import NamedTuple

from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import Pointer, inlined
from ccm_node_controller._kernel.packing import LAW_HEAD, LINK_SIZE, LINKS
from ccm_node_controller._kernel.quadrature import MOST_MODES


class Memory(NamedTuple):
    """Pointers to the tables and to scratch space. From `grids` to `work` they are to lanes."""

    codes: Pointer
    numbers: Pointer
    grids: Pointer
    point: Pointer
    slope: Pointer
    momentum: Pointer
    features: Pointer
    monomials: Pointer
    dual: Pointer
    factors: Pointer
    work: Pointer
    mean_dual: Pointer
    gradient: Pointer
    step: Pointer
    trial: Pointer
    hessian: Pointer
    spare: Pointer


# The plan in `codes`: counts and offsets, the scratch offsets, each slot, then each law's offset.
SLOT_COUNT, LAW_COUNT, BUDGET, STATE_COUNT, INPUT_COUNT, LARGEST, SCRATCH = range(7)
PLAN_HEAD = SCRATCH + len(Memory._fields) - 3
# A slot of the plan: its metric, its first state, where its path is remembered, and a bit for
# each state that is a heading.
METRIC, FIRST_STATE, MEMORY, HEADINGS, SLOT_SIZE = range(5)
# What a slot remembers between steps. SWEEP is the most radians that an angle travels along the
# path, and ROUNDING the mean along it of the bound on W's relative error. The path's coefficients
# follow, mode by mode, and then `momenta_of` and `reaches_of`.
ENERGY, ERROR, STATUS, OUTSIDE, LEVEL, WORK, DOUBTS, SWEEP, ROUNDING, IMPRECISE = range(10)
PATH_HEAD = IMPRECISE + 1
CONVERGED, AT_BOUND, FAILED, ABSENT = range(4)
# The bits of DOUBTS: each is a reason why the proof does not cover a law's input.
UNCONVERGED, OUT_OF_REGION, LOST_IN_ROUNDING, NO_FALLBACK = (1 << bit for bit in range(4))
OUT_OF_RANGE, SATURATED, UNSOLVED = (1 << bit for bit in range(4, 7))


def slot_size(size: int) -> int:
    return PATH_HEAD + (MOST_MODES + 2) * size


@inlined
def entry_of(plan: Pointer, index: int) -> Pointer:
    return at(plan, PLAN_HEAD + index * SLOT_SIZE)


@inlined
def slot_of(plan: Pointer, data: Pointer, index: int) -> Pointer:
    return at(data, entry_of(plan, index)[MEMORY])


@inlined
def ties_of(law: Pointer) -> Pointer:
    return at(law, LAW_HEAD + law[LINKS] * LINK_SIZE)


@inlined
def momenta_of(slot: Pointer, size: int) -> Pointer:
    """The size of each entry of p that goes with the path's energy."""
    return at(slot, PATH_HEAD + MOST_MODES * size)


@inlined
def reaches_of(slot: Pointer, size: int) -> Pointer:
    """How large each state may be before the tables lose their meaning in doubles."""
    return at(slot, PATH_HEAD + (MOST_MODES + 1) * size)
