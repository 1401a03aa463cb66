"""Part of a tape compiled to bytecode, for work that is sequential in time."""

from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Operation
from ccm_model._evaluation.runge_kutta import advance
from ccm_model._evaluation.tape import Tape

Assignment = tuple[Sequence[int], Sequence[int]]
"""Leaves of a tape, and the nodes whose values are copied to them, in order."""


class CompiledTape:
    """An ODE whose states are the first group of leaves, with the derivatives `rates`.

    Every evaluation makes the assignments first. `groups` has each group's registers, to write.
    """

    def __init__(
        self,
        tape: Tape,
        groups: Sequence[Sequence[int]],
        assignments: Sequence[Assignment],
        rates: Sequence[int] = (),
        time: int = -1,
    ) -> None:
        steps = []
        for leaves, values in assignments:
            steps += tape.steps(values)
            pairs = zip(leaves, values, strict=True)
            steps += [(Operation.ADD, value, tape.zero, leaf) for leaf, value in pairs]
        steps += tape.steps(rates)
        nodes = [time, *(leaf for group in groups for leaf in group), *rates]
        nodes += (node for step in steps for node in step[1:])
        register_of = {node: register for register, node in enumerate(dict.fromkeys(nodes))}
        code = [(step[0], *(register_of[node] for node in step[1:])) for step in steps]
        self._code = np.array(code, dtype=np.int64).reshape(-1, 4)
        self._registers = np.array([tape.constants.get(node, 0.0) for node in register_of])
        self._rates = np.array([register_of[node] for node in rates], dtype=np.int64)
        self._stages = np.zeros((7, len(rates)))
        self.groups = np.split(self._registers, np.cumsum([1, *map(len, groups)]))[1:-1]

    def __len__(self) -> int:
        return len(self._code)

    def run(self, span: float = 0.0) -> bool:
        """Integrate from time 0 over the span. Returns False if the solution escapes."""
        self._registers[0] = 0.0
        return bool(advance(self._code, self._registers, self._rates, self._stages, span))
