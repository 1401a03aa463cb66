"""The open-loop dynamics of the whole network, integrated in floating point."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np
import sympy

from ccm_core import RunError
from ccm_core.internal import Array, Operation
from ccm_model._evaluation.floats import OPERATION_OF, constant
from ccm_model._evaluation.runge_kutta import advance
from ccm_model._network import Agent, Indexing, Network
from ccm_model._symbols import TIME, symbol


class _Compiler:
    """Compiles expressions to bytecode. The first `reserved` registers are the caller's."""

    def __init__(self, reserved: int) -> None:
        self._registers = [0.0] * reserved
        self._steps: list[tuple[int, int, int, int]] = []
        self._constants: dict[float, int] = {}

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = len(self._registers)
            self._registers.append(value)
        return self._constants[value]

    def _step(self, operation: int, first: int, second: int) -> int:
        self._steps.append((operation, first, second, len(self._registers)))
        self._registers.append(0.0)
        return len(self._registers) - 1

    def _folded(self, operation: int, registers: Sequence[int]) -> int:
        result = registers[0]
        for register in registers[1:]:
            result = self._step(operation, result, register)
        return result

    def total(self, registers: Sequence[int]) -> int:
        return self._folded(Operation.ADD, registers or [self.constant(0.0)])

    def add(self, expression: sympy.Expr, register_of: Mapping[sympy.Symbol, int]) -> int:
        """The register that will hold the expression's value."""
        if not expression.args:
            if expression.is_Symbol:
                return register_of[expression]
            return self.constant(constant(expression))
        if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp < 6:
            factors = [self.add(expression.base, register_of)] * int(expression.exp)
            return self._folded(Operation.MULTIPLY, factors)
        operands = [self.add(argument, register_of) for argument in expression.args]
        operation = OPERATION_OF[expression.func]
        if len(operands) > 1:
            return self._folded(operation, operands)
        return self._step(operation, operands[0], 0)

    def finish(self) -> tuple[np.ndarray, Array]:
        """The steps and the registers."""
        return np.array(self._steps, dtype=np.int64).reshape(-1, 4), np.array(self._registers)


class Integrator:
    """Integrates a network: write `states`, `inputs` and `disturbances`, then call `advance`.

    With `driven_by`, the inputs are those functions of time, and `current_inputs` reads them.
    """

    def __init__(
        self, network: Network, driven_by: Mapping[str, Mapping[str, sympy.Expr]] | None = None
    ) -> None:
        self._network, self.indexing = network, Indexing(network)
        self._starts = list(accumulate(self.indexing.counts, initial=1))
        self._compiler = compiler = _Compiler(self._starts[-1])
        rates, inputs = list[int](), list[int]()
        for name, agent in network.agents.items():
            agent_type, register_of = agent.kind.type, self._registers_of(agent, 0, agent)
            for variable in agent_type.inputs:
                if driven_by is not None:
                    signal = driven_by[name].get(variable, sympy.S.Zero)
                    register_of[symbol(0, variable)] = compiler.add(signal, {TIME: 0})
                inputs.append(register_of[symbol(0, variable)])
            for total, summand in agent_type.sums.items():
                others = (network.agents[other] for other in agent.neighbours)
                heard = (register_of | self._registers_of(other, 1, agent) for other in others)
                register_of[total] = compiler.total([compiler.add(summand, both) for both in heard])
            rates += [compiler.add(rate, register_of) for rate in agent_type.rates]
        self._steps, self._registers = compiler.finish()
        self._rates, self._inputs = np.array(rates), np.array(inputs, dtype=int)
        self._stages = np.zeros((7, len(rates)))
        _, self.states, self.inputs, self.disturbances, _ = np.split(self._registers, self._starts)
        self.restart(np.concatenate([agent.initial for agent in network.agents.values()]))

    def _registers_of(self, agent: Agent, slot: int, listener: Agent) -> dict[sympy.Symbol, int]:
        kind, register_of = agent.kind, dict[sympy.Symbol, int]()
        for start, group in zip(self._starts, ("states", "inputs", "disturbances"), strict=False):
            first = start + getattr(self.indexing, group)[agent.name].start
            register_of |= {
                symbol(slot, n): first + k for k, n in enumerate(getattr(kind.type, group))
            }
        return register_of | {
            symbol(slot, n): self._compiler.constant(float(v))
            for n, v in listener.parameters_of(agent).items()
        }

    @property
    def time(self) -> float:
        return float(self._registers[0])

    def restart(self, states: Array) -> None:
        self._registers[: self._starts[-1]] = 0.0
        self.states[:] = states
        self.advance(0.0)

    def advance(self, time: float) -> None:
        if not advance(self._steps, self._registers, self._rates, self._stages, float(time)):
            sizes = np.nan_to_num(np.abs(self._registers[self._rates]), nan=np.inf)
            worst = next(
                n for n, part in self.indexing.states.items() if part.stop > sizes.argmax()
            )
            raise RunError(
                f"the solution for {worst} escapes, or leaves the domain of its dynamics, "
                f"at t = {self.time:.4g} s"
            )

    def rates(self) -> Array:
        """x' at the current time, states and inputs."""
        self.advance(self.time)
        return self._registers.take(self._rates)

    def current_inputs(self) -> Array:
        return self._registers.take(self._inputs)
