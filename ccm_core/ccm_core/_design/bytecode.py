"""Arithmetic as a list of steps: the instruction set that every interpreter in ccm runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Any, TypeVar

from ccm_core._errors import unknown_name
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field, encode_exact

T = TypeVar("T")
_Slope = tuple[float | None, float]  # a value if it is a constant, and its change for each turn


class Operation(IntEnum):
    """The opcodes. Those up to PI travel in messages; the last two are never saved or sent."""

    ADD = 0
    MULTIPLY = 1
    POWER = 2
    SIN = 3
    COS = 4
    TANH = 5
    ATAN = 6
    EXP = 7
    LOG = 8
    ABS = 9
    SIGN = 10
    PI = 11
    SUBTRACT = 12
    DIVIDE = 13


OPERATIONS = {
    operation.name.lower(): (operation < Operation.PI) + (operation < Operation.SIN)
    for operation in Operation
    if operation <= Operation.PI
}
"""The operations that a design may contain, by name, each with its number of operands."""


def operate(operation: int, first: float, second: float) -> float:
    """One step in doubles. The model's integrator and the robot's kernel both compile this."""
    if operation == Operation.ADD:
        return first + second
    if operation == Operation.MULTIPLY:
        return first * second
    if operation == Operation.SUBTRACT:
        return first - second
    if operation == Operation.DIVIDE:
        return first / second
    if operation == Operation.POWER:
        return math.pow(first, second)
    if operation == Operation.SIN:
        return math.sin(first)
    if operation == Operation.COS:
        return math.cos(first)
    if operation == Operation.TANH:
        return math.tanh(first)
    if operation == Operation.ATAN:
        return math.atan(first)
    if operation == Operation.EXP:
        return math.exp(first)
    if operation == Operation.LOG:
        return math.log(first)
    if operation == Operation.ABS:
        return abs(first)
    if operation == Operation.SIGN:
        return 1.0 if first > 0 else -1.0 if first < 0 else first
    return math.pi


@dataclass(frozen=True)
class Bytecode:
    """A straight-line program. Its registers are the variables, constants and steps' values."""

    variables: int
    constants: tuple[Fraction, ...]
    steps: tuple[tuple[str, int, int], ...]
    """An operation and the registers of its two operands. An unused operand is 0."""
    results: tuple[int, ...]

    def run(
        self, variables: Sequence[T], constant: Callable[[Fraction], T], apply: Callable[..., T]
    ) -> list[T]:
        """Evaluate in any number system. `apply` gets an operation's name and its operands."""
        registers = [*variables, *map(constant, self.constants)]
        for operation, *operands in self.steps:
            used = operands[: OPERATIONS[operation]]
            registers.append(apply(operation, *(registers[k] for k in used)))
        return [registers[k] for k in self.results]

    def reads(self) -> list[frozenset[int]]:
        """The variables on which each result depends."""
        nothing = frozenset[int]()
        variables = [frozenset({k}) for k in range(self.variables)]
        return self.run(variables, lambda _: nothing, lambda _, *sets: nothing.union(*sets))

    def is_periodic(self, variables: Sequence[int]) -> bool:
        """Whether each of these enters only sines and cosines, as a whole multiple of itself."""

        def apply(operation: str, *operands: _Slope) -> _Slope:
            (first, a), (second, b), *_ = *operands, (None, 0.0), (None, 0.0)
            if operation == "add":
                return None, a + b
            if operation == "multiply" and (first is not None or second is not None):
                return None, a * second if second is not None else b * (first or 0.0)
            left_over = a % 1 if operation in ("sin", "cos") else a or b
            return None, 0.0 if left_over == 0 else math.nan

        def slopes(chosen: int) -> list[_Slope]:
            given: list[_Slope] = [(None, float(k == chosen)) for k in range(self.variables)]
            return self.run(given, lambda value: (float(value), 0.0), apply)

        return all(slope == 0 for chosen in variables for _, slope in slopes(chosen))

    def to_json(self) -> dict[str, Any]:
        return {
            "constants": [encode_exact(value) for value in self.constants],
            "steps": [list(step) for step in self.steps],
            "results": list(self.results),
        }

    @classmethod
    def from_json(cls, source: Field, variables: int, results: int | None) -> "Bytecode":
        for key, limit in (
            ("constants", size_limits.EQUATION_STEPS),
            ("steps", size_limits.EQUATION_STEPS),
            ("results", size_limits.NEIGHBOUR_SUMS),
        ):
            if isinstance(source[key].value, list) and len(source[key].value) > limit:
                source[key].fail(f"over the limit of {limit:,} entries")
        constants = tuple(entry.exact() for entry in source["constants"].elements())
        steps, last = [], variables + len(constants) - 1
        for step in source["steps"].elements():
            name, *operands = step.elements(3)
            if name.text() not in OPERATIONS:
                name.fail(unknown_name("operation", name.text(), OPERATIONS))
            arity = OPERATIONS[name.text()]
            first, second = (o.integer(0, last * (k < arity)) for k, o in enumerate(operands))
            steps.append((name.text(), first, second))
            last += 1
        found = tuple(entry.integer(0, last) for entry in source["results"].elements(results))
        return cls(variables, constants, tuple(steps), found)
