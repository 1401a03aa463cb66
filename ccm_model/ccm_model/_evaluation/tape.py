"""A tape for forward-mode automatic differentiation, which is far quicker than sympy.

A node of the expression graph is an index, greater than those of its operands. A leaf is a
variable or a constant. Equal operations are stored once.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from ccm_core.internal import Array, Operation
from ccm_model._evaluation.floats import FUNCTIONS, OPERATION_OF, constant

_UFUNCS: dict[int, Any] = dict(FUNCTIONS.values()) | {
    Operation.SUBTRACT: np.subtract,
    Operation.DIVIDE: np.divide,
}
_BATCH_SIZE = 4096  # points evaluated at once
TapeStep = tuple[int, int, int, int]
"""An operation, the nodes of its two operands, and the node of its result."""


class Tape:
    def __init__(self) -> None:
        self._steps: list[TapeStep | None] = []
        self._shared: dict[tuple[int, int, int], int] = {}
        self._numbers: dict[float, int] = {}
        self._leaves: dict[int, frozenset[int]] = {}
        self.constants: dict[int, float] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def leaf(self) -> int:
        """A new variable."""
        self._steps.append(None)
        return len(self._steps) - 1

    def number(self, value: float) -> int:
        if value not in self._numbers:
            self._numbers[value] = node = self.leaf()
            self.constants[node] = value
        return self._numbers[value]

    def _apply(self, operation: int, first: int, second: int | None = None) -> int:
        key = operation, first, first if second is None else second
        if key not in self._shared:
            if key[1] in self.constants and key[2] in self.constants:
                function = _UFUNCS[operation]
                with np.errstate(all="ignore"):
                    value = function(*(self.constants[k] for k in key[1 : 1 + function.nin]))
                return self.number(float(value))
            self._shared[key] = len(self._steps)
            self._steps.append((*key, len(self._steps)))
        return self._shared[key]

    def add(self, first: int, second: int) -> int:
        first, second = (first, second) if first < second else (second, first)
        return second if first == self.zero else self._apply(Operation.ADD, first, second)

    def subtract(self, first: int, second: int) -> int:
        return first if second == self.zero else self._apply(Operation.SUBTRACT, first, second)

    def multiply(self, first: int, second: int) -> int:
        first, second = (first, second) if first < second else (second, first)
        if first <= self.one:
            return second if first == self.one else self.zero
        return self._apply(Operation.MULTIPLY, first, second)

    def divide(self, first: int, second: int) -> int:
        is_plain = first == self.zero or second == self.one
        return first if is_plain else self._apply(Operation.DIVIDE, first, second)

    def power(self, base: int, exponent: int) -> int:
        value = self.constants.get(exponent, np.nan)
        if not (value.is_integer() and abs(value) < 7):
            return self._apply(Operation.POWER, base, exponent)
        product = reduce(self.multiply, [base] * int(abs(value)), self.one)
        return product if value >= 0 else self.divide(self.one, product)

    def dot(self, first: Iterable[int], second: Iterable[int]) -> int:
        return reduce(self.add, map(self.multiply, first, second), self.zero)

    def read(self, expression: sympy.Expr, nodes: dict[sympy.Expr, int]) -> int:
        """Record an expression. `nodes` gives each symbol's node, and caches subexpressions."""
        if (node := nodes.get(expression)) is None:
            operands = [self.read(argument, nodes) for argument in expression.args]
            if not operands:
                node = self.number(constant(expression))
            elif expression.is_Add or expression.is_Mul:
                operands.sort(key=lambda operand: operand not in self.constants)
                node = reduce(self.add if expression.is_Add else self.multiply, operands)
            elif expression.is_Pow:
                node = self.power(*operands)
            else:
                node = self._apply(OPERATION_OF[expression.func], operands[0])
            nodes[expression] = node
        return node

    def terms(self, total: int) -> list[int]:
        """The terms of a sum, with constant factors multiplied in."""
        found, waiting = [], [(self.one, total)]
        while waiting:
            factor, node = waiting.pop()
            match self._steps[node]:
                case (Operation.ADD, a, b, _):
                    waiting += [(factor, a), (factor, b)]
                case (Operation.MULTIPLY, a, b, _) if a in self.constants or b in self.constants:
                    a, b = (a, b) if a in self.constants else (b, a)
                    waiting.append((self.multiply(factor, a), b))
                case _:
                    found.append(self.multiply(factor, node))
        return found

    def steps(self, outputs: Iterable[int]) -> list[TapeStep]:
        """The steps that the outputs depend on, in order of evaluation."""
        found: dict[int, TapeStep] = {}
        waiting = list(outputs)
        while waiting:
            if (node := waiting.pop()) not in found and (step := self._steps[node]):
                found[node] = step
                waiting += step[1:3]
        return [found[node] for node in sorted(found)]

    def leaves(self, *outputs: int) -> frozenset[int]:
        """The variables that the outputs depend on."""
        for output in outputs:
            if output not in self._leaves:
                used = {output}.union(*(step[1:3] for step in self.steps([output])))
                self._leaves[output] = frozenset(
                    node for node in used if not self._steps[node] and node not in self.constants
                )
        return frozenset[int]().union(*(self._leaves[output] for output in outputs))

    def derivatives(
        self, outputs: Sequence[int], *directions: Mapping[int, int]
    ) -> list[list[int]]:
        """The outputs' derivatives along each direction, which maps leaves to their rates."""
        steps, columns = self.steps(outputs), []
        for direction in directions:
            rates = dict(direction)
            for step in steps:
                if step[1] in rates or step[2] in rates:
                    operands = rates.get(step[1], self.zero), rates.get(step[2], self.zero)
                    rates[step[3]] = self._chain_rule(step, *operands)
            columns.append([rates.get(output, self.zero) for output in outputs])
        return columns

    def jacobian(self, outputs: Sequence[int], leaves: Sequence[int]) -> list[list[int]]:
        """The Jacobian, as a list of columns."""
        return self.derivatives(outputs, *({leaf: self.one} for leaf in leaves))

    def _chain_rule(self, step: TapeStep, da: int, db: int) -> int:
        operation, a, b, value = step
        match operation:
            case Operation.ADD:
                return self.add(da, db)
            case Operation.SUBTRACT:
                return self.subtract(da, db)
            case Operation.MULTIPLY:
                return self.dot((da, a), (b, db))
            case Operation.DIVIDE:
                return self.divide(self.subtract(da, self.multiply(value, db)), b)
            case Operation.POWER:
                by_base = self.multiply(b, self.power(a, self.subtract(b, self.one)))
                by_exponent = self.multiply(value, self._apply(Operation.LOG, a))
                return self.dot((by_base, by_exponent), (da, db))
            case Operation.SIN:
                return self.multiply(da, self._apply(Operation.COS, a))
            case Operation.COS:
                return self.multiply(da, self.subtract(self.zero, self._apply(Operation.SIN, a)))
            case Operation.TANH:
                return self.multiply(da, self.subtract(self.one, self.multiply(value, value)))
            case Operation.ATAN:
                return self.divide(da, self.add(self.one, self.multiply(a, a)))
            case Operation.EXP:
                return self.multiply(da, value)
            case Operation.LOG:
                return self.divide(da, a)
            case Operation.ABS:
                return self.multiply(da, self._apply(Operation.SIGN, a))
        return self.zero


class Function:
    """Some nodes of a tape as a function of some leaves, vectorised over many points."""

    def __init__(self, tape: Tape, outputs: Sequence[int], leaves: Sequence[int]) -> None:
        steps = tape.steps(outputs)
        last_use = {operand: step[3] for step in steps for operand in step[1:3]}
        last_use |= dict.fromkeys(outputs, -1)
        numbers = [node for node in last_use if node in tape.constants]
        self._numbers = [tape.constants[node] for node in numbers]
        registers = {node: k for k, node in enumerate((*leaves, *numbers))}
        self._size = first_own = len(registers)
        self._program: list[tuple[Any, int, int | None, int]] = []
        free: list[int] = []  # reusing registers keeps the arrays in the processor's cache
        for operation, a, b, node in steps:
            spent = (registers[n] for n in {a, b} if last_use[n] == node)
            free += (register for register in spent if register >= first_own)
            registers[node] = free.pop() if free else self._size
            self._size = max(self._size, registers[node] + 1)
            function = _UFUNCS[operation]
            second = registers[b] if function.nin == 2 else None
            self._program.append((function, registers[a], second, registers[node]))
        self._outputs = [registers[node] for node in outputs]

    def __len__(self) -> int:
        return len(self._program)

    @np.errstate(all="ignore")
    def __call__(self, rows: Sequence[Array] | Array, count: int) -> Array:
        """Given a row of `count` values for each leaf, return such a row for each output."""
        result = np.empty((len(self._outputs), count))
        for first in range(0, count, _BATCH_SIZE):
            part = slice(first, first + _BATCH_SIZE)
            values: list[Any] = [*(row[part] for row in rows), *self._numbers]
            values += [None] * (self._size - len(values))
            for function, a, b, own in self._program:
                values[own] = function(values[a]) if b is None else function(values[a], values[b])
            for row, register in zip(result, self._outputs, strict=True):
                row[part] = values[register]
        return result
