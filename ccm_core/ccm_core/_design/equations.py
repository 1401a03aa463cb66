"""A robot's dynamics as data, so that they are never evaluated as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ccm_core._design.bytecode import Bytecode
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field


@dataclass(frozen=True)
class Equations:
    """The right-hand side of x' = f(x, u, neighbours), with its parameters and no disturbance."""

    rates: Bytecode
    """Computes x' from the states, the inputs, and the total of each neighbour_sum."""
    summands: Bytecode
    """Computes one neighbour's term of each total, from the robot's states and then `others`."""
    others: tuple[str, ...] = ()
    """The names of the neighbour's states and parameters that the summands read."""
    varying: tuple[str, ...] = ()
    """In a law for agents that differ, their parameters: the last variables of both programs."""

    def given(self, parameters: Mapping[str, float]) -> "Equations":
        """One agent's equations. The last variables become the first constants, in place."""
        values = tuple(Fraction(parameters[name]) for name in self.varying)
        rates, summands = (
            replace(own, variables=own.variables - len(values), constants=values + own.constants)
            for own in (self.rates, self.summands)
        )
        return Equations(rates, summands, self.others)

    def reads_neighbours(self, rows: Sequence[int]) -> bool:
        """Whether a neighbour_sum enters the rate of any of these states."""
        end, reads = self.rates.variables - len(self.varying), self.rates.reads()
        first = end - len(self.summands.results)
        return any(first <= variable < end for row in rows for variable in reads[row])

    def degrees(self, state_count: int, input_count: int) -> list[int]:
        """The degree of each state's rate in the inputs: 0, 1, or 2 for anything not affine."""

        def degree(operation: str, *operands: int) -> int:
            if operation == "add":
                return max(operands)
            return min(sum(operands), 2) if operation == "multiply" else 2 * any(operands)

        variables = [int(0 <= k - state_count < input_count) for k in range(self.rates.variables)]
        return self.rates.run(variables, lambda _: 0, degree)

    def to_json(self) -> dict[str, Any]:
        programs = {"rates": self.rates.to_json(), "summands": self.summands.to_json()}
        varying = {"varying": list(self.varying)} if self.varying else {}
        return programs | {"others": list(self.others)} | varying

    @classmethod
    def from_json(cls, source: Field, state_count: int, input_count: int) -> "Equations":
        others = source["others"].texts()
        if len(others) > size_limits.STATES or len(set(others)) < len(others):
            source["others"].fail(f"expected at most {size_limits.STATES} different names")
        varying = source.get("varying", []).texts()
        own = state_count + len(varying)
        summands = Bytecode.from_json(source["summands"], own + len(others), None)
        variables = own + input_count + len(summands.results)
        rates = Bytecode.from_json(source["rates"], variables, state_count)
        return cls(rates, summands, others, varying)
