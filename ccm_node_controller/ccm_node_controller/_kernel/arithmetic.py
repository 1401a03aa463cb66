"""An interpreter for a robot's equations, so that a new model needs no compilation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ccm_core.internal import OPERATIONS, Bytecode, Operation, operate
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import Pointer, compiled, copy, inlined

# A program's record in `codes`. The result registers follow, and then each step as
# (operation, operand, operand, target).
VARIABLES = 0  # count of variables, which fill the first registers
CONSTANTS = 1  # count of constants, which fill the next ones
CONSTANT_NUMBERS = 2  # offset of the constants in `numbers`
REGISTERS = 3  # count of all registers
FIRST_VARIED = 4  # index of the first step that `run_again` repeats
STEPS = 5  # count of steps
RESULTS = 6  # count of results
PROGRAM_HEAD = 7  # length of these fields
_operate = inlined(operate)


def packed(
    program: Bytecode, results: Sequence[int], varied: range
) -> tuple[list[int], list[float]]:
    """The record and its constants, with only the steps that the `results` registers need.

    Steps that depend on a `varied` variable come last, so that they can be repeated alone.
    """
    first = program.variables + len(program.constants)
    steps = [(name, a, b, first + k) for k, (name, a, b) in enumerate(program.steps)]
    needed, changing = set(results), set(varied)
    for name, *operands, target in reversed(steps):
        if target in needed:
            needed.update(operands[: OPERATIONS[name]])
    for name, *operands, target in steps:
        if changing.intersection(operands[: OPERATIONS[name]]):
            changing.add(target)
    kept = sorted((step for step in steps if step[3] in needed), key=lambda s: s[3] in changing)
    fixed = sum(step[3] not in changing for step in kept)
    head = program.variables, len(program.constants), 0, first + len(steps), fixed, len(kept)
    codes = (int(code) for name, *rest in kept for code in (Operation[name.upper()], *rest))
    return [*head, len(results), *results, *codes], [float(value) for value in program.constants]


@compiled
def _run(program: Pointer, registers: Pointer, first_step: Any) -> None:
    for index in range(first_step, program[STEPS]):
        step = at(program, PROGRAM_HEAD + program[RESULTS] + 4 * index)
        registers[step[3]] = _operate(step[0], registers[step[1]], registers[step[2]])


@inlined
def run(program: Pointer, numbers: Pointer, registers: Pointer) -> None:
    """Run every step. The caller has put the variables in the first registers."""
    constants = at(numbers, program[CONSTANT_NUMBERS])
    copy(at(registers, program[VARIABLES]), constants, program[CONSTANTS])
    _run(program, registers, np.int64(0))  # Numba would compile a copy for a literal


@inlined
def run_again(program: Pointer, registers: Pointer) -> None:
    """Update the results, when only the varied variables have changed since `run`."""
    _run(program, registers, program[FIRST_VARIED])


@inlined
def result(program: Pointer, registers: Pointer, index: int) -> float:
    return float(registers[program[PROGRAM_HEAD + index]])
