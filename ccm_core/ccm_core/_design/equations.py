"""A robot's dynamics as data: lists of arithmetic steps, which are never evaluated as text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from ccm_core._errors import unknown_name
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field, encode_exact

T = TypeVar("T")
OPERATIONS = {
    **dict.fromkeys(("add", "multiply", "power"), 2),
    **dict.fromkeys(("sin", "cos", "tanh", "atan", "exp", "log", "abs", "sign"), 1),
    "pi": 0,
}
"""How many operands each takes. Messages number them in this order."""


@dataclass(frozen=True)
class Program:
    """Its registers are the variables, then the constants, then the value of each step."""

    variables: int
    constants: tuple[Fraction, ...]
    steps: tuple[tuple[str, int, int], ...]
    """An operation and two earlier registers; one that it does not take is 0."""
    results: tuple[int, ...]

    def run(
        self, variables: Sequence[T], constant: Callable[[Fraction], T], apply: Callable[..., T]
    ) -> list[T]:
        """The results in any arithmetic. `apply` gets an operation's name and its operands."""
        registers = [*variables, *map(constant, self.constants)]
        for operation, *operands in self.steps:
            taken = operands[: OPERATIONS[operation]]
            registers.append(apply(operation, *(registers[k] for k in taken)))
        return [registers[k] for k in self.results]

    def reads(self) -> list[frozenset[int]]:
        """The variables on which each result depends."""
        nothing = frozenset[int]()
        variables = [frozenset({k}) for k in range(self.variables)]
        return self.run(variables, lambda _: nothing, lambda _, *sets: nothing.union(*sets))

    def to_json(self) -> dict[str, Any]:
        return {
            "constants": [encode_exact(value) for value in self.constants],
            "steps": [list(step) for step in self.steps],
            "results": list(self.results),
        }

    @classmethod
    def from_json(cls, source: Field, variables: int, results: int | None) -> "Program":
        for key, most in (
            ("constants", size_limits.EQUATION_STEPS),
            ("steps", size_limits.EQUATION_STEPS),
            ("results", size_limits.NEIGHBOUR_SUMS),
        ):
            if isinstance(source[key].value, list) and len(source[key].value) > most:
                source[key].fail(f"over the limit of {most:,} entries")
        constants = tuple(entry.exact() for entry in source["constants"].elements())
        steps, last = [], variables + len(constants) - 1
        for step in source["steps"].elements():
            name, *operands = step.elements(3)
            if name.text() not in OPERATIONS:
                name.fail(unknown_name("operation", name.text(), OPERATIONS))
            taken = OPERATIONS[name.text()]
            first, second = (o.integer(0, last * (k < taken)) for k, o in enumerate(operands))
            steps.append((name.text(), first, second))
            last += 1
        found = tuple(entry.integer(0, last) for entry in source["results"].elements(results))
        return cls(variables, constants, tuple(steps), found)


@dataclass(frozen=True)
class Equations:
    """x' with the parameters filled in and no disturbance."""

    rates: Program
    """From the states, the inputs, and the total of each neighbour_sum."""
    summands: Program
    """What one neighbour adds to each total, from the robot's states and then `others`."""
    others: tuple[str, ...] = ()
    """The names of the neighbour's states that the summands read."""

    def reads_neighbours(self, rows: Sequence[int]) -> bool:
        """Whether a neighbour_sum enters the rate of any of these states."""
        first, reads = self.rates.variables - len(self.summands.results), self.rates.reads()
        return any(variable >= first for row in rows for variable in reads[row])

    def degrees(self, state_count: int, input_count: int) -> list[int]:
        """Of each rate in the inputs: 0, 1, or 2 for anything that is not affine."""

        def degree(operation: str, *operands: int) -> int:
            if operation == "add":
                return max(operands)
            return min(sum(operands), 2) if operation == "multiply" else 2 * any(operands)

        variables = [int(0 <= k - state_count < input_count) for k in range(self.rates.variables)]
        return self.rates.run(variables, lambda _: 0, degree)

    def to_json(self) -> dict[str, Any]:
        programs = {"rates": self.rates.to_json(), "summands": self.summands.to_json()}
        return programs | {"others": list(self.others)}

    @classmethod
    def from_json(cls, source: Field, state_count: int, input_count: int) -> "Equations":
        others = source["others"].texts()
        if len(others) > size_limits.STATES or len(set(others)) < len(others):
            source["others"].fail(f"expected at most {size_limits.STATES} different names")
        summands = Program.from_json(source["summands"], state_count + len(others), None)
        variables = state_count + input_count + len(summands.results)
        return cls(Program.from_json(source["rates"], variables, state_count), summands, others)
