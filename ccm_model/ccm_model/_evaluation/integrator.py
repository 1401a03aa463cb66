"""The model's own motion: the coupled network, integrated in floating point."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np
import sympy

from ccm_core import RunError
from ccm_core.internal import Array
from ccm_model._evaluation.bytecode import Compiler, advance
from ccm_model._indexing import Indexing
from ccm_model._network import Agent, Network
from ccm_model._symbols import TIME, symbol


class Integrator:
    """Write `states`, `inputs` and `disturbances`, then `advance`.

    With `driven_by`, the inputs are those functions of time, and `current_inputs` reads them.
    """

    def __init__(
        self, network: Network, driven_by: Mapping[str, Mapping[str, sympy.Expr]] | None = None
    ) -> None:
        self._network, self.indexing = network, Indexing(network)
        self._starts = list(accumulate(self.indexing.counts, initial=1))
        self._compiler = compiler = Compiler(self._starts[-1])
        rates, inputs = list[int](), list[int]()
        for name, agent in network.agents.items():
            agent_type, places = agent.kind.type, self._places(agent, 0)
            for variable in agent_type.inputs:
                if driven_by is not None:
                    signal = driven_by[name].get(variable, sympy.S.Zero)
                    places[symbol(0, variable)] = compiler.add(signal, {TIME: 0})
                inputs.append(places[symbol(0, variable)])
            for total, summand in agent_type.sums.items():
                heard = (
                    places | self._places(network.agents[other], 1) for other in agent.neighbours
                )
                places[total] = compiler.total([compiler.add(summand, both) for both in heard])
            rates += [compiler.add(rate, places) for rate in agent_type.rates]
        self._steps, self._registers = compiler.finish()
        self._rates, self._inputs = np.array(rates), np.array(inputs, dtype=int)
        self._stages = np.zeros((7, len(rates)))
        _, self.states, self.inputs, self.disturbances, _ = np.split(self._registers, self._starts)
        self.restart(np.concatenate([agent.initial for agent in network.agents.values()]))

    def _places(self, agent: Agent, slot: int) -> dict[sympy.Symbol, int]:
        kind, places = agent.kind, dict[sympy.Symbol, int]()
        for start, group in zip(self._starts, ("states", "inputs", "disturbances"), strict=False):
            first = start + getattr(self.indexing, group)[agent.name].start
            places |= {symbol(slot, n): first + k for k, n in enumerate(getattr(kind.type, group))}
        return places | {
            symbol(slot, n): self._compiler.constant(float(v)) for n, v in kind.parameters.items()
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
        """x' now."""
        self.advance(self.time)
        return self._registers.take(self._rates)

    def current_inputs(self) -> Array:
        return self._registers.take(self._inputs)
