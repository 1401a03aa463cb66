"""The coupled network as a plant."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np
import sympy

from ccm_core._errors import RunError
from ccm_core._table import Array, slices
from ccm_sim._tape import Recorder, advance
from ccm_synthesis._model.expression import symbol
from ccm_synthesis._model.model import TIME, Agent, Network


class Indexing:
    """Where each agent's states, inputs and disturbances are in the network's vectors."""

    def __init__(self, network: Network) -> None:
        self.states, self.inputs, self.disturbances = (
            slices({name: len(getattr(a.kind.type, group)) for name, a in network.agents.items()})
            for group in ("states", "inputs", "disturbances")
        )
        self.counts = [
            next(reversed(s.values())).stop for s in (self.states, self.inputs, self.disturbances)
        ]


class Plant:
    """Write `states`, `inputs` and `disturbances`, then `advance`.

    With `driven_by`, the inputs are those functions of time, and `current_inputs` reads them.
    """

    def __init__(
        self, network: Network, driven_by: Mapping[str, Mapping[str, sympy.Expr]] | None = None
    ) -> None:
        self._network, self.indexing = network, Indexing(network)
        self._starts = list(accumulate(self.indexing.counts, initial=1))
        self._recorder = recorder = Recorder(self._starts[-1])
        rates, inputs = list[int](), list[int]()
        for name, agent in network.agents.items():
            agent_type, places = agent.kind.type, self._places(agent, 0)
            for variable in agent_type.inputs:
                if driven_by is not None:
                    signal = driven_by[name].get(variable, sympy.S.Zero)
                    places[symbol(0, variable)] = recorder.record(signal, {TIME: 0})
                inputs.append(places[symbol(0, variable)])
            for total, summand in agent_type.sums.items():
                heard = (
                    places | self._places(network.agents[other], 1) for other in agent.neighbours
                )
                places[total] = recorder.total([recorder.record(summand, both) for both in heard])
            rates += [recorder.record(rate, places) for rate in agent_type.rates]
        self._steps, self._registers = recorder.finish()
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
            symbol(slot, n): self._recorder.constant(float(v)) for n, v in kind.parameters.items()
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
