"""The whole network's inequality by plain sympy, from the export format.

It shares no algebra with the proof: no split, no scaling, no enclosures.
"""

import numpy as np
import sympy
from scipy import linalg, optimize

from ccm_model.internal import symbol


class Oracle:
    def __init__(self, network, exported):
        agents = list(network.agents.values())
        states = {
            a.name: [sympy.Symbol(f"{a.name}__{s}") for s in a.kind.type.states] for a in agents
        }
        x = [variable for own in states.values() for variable in own]
        names = {str(variable): variable for variable in x}
        rates, inputs = [], []
        for agent in agents:
            own = self._substitution(agent, states, 0)
            own |= {symbol(0, u): sympy.Dummy(u) for u in agent.kind.type.inputs}
            own |= {symbol(0, d): 0 for d in agent.kind.type.disturbances}
            inputs += [own[symbol(0, u)] for u in agent.kind.type.inputs]
            for total, term in agent.kind.type.sums.items():
                others = (
                    self._substitution(network.agents[n], states, 1) for n in agent.neighbours
                )
                own[total] = sum(term.xreplace(own | other) for other in others)
            rates += [rate.xreplace(own) for rate in agent.kind.type.rates]
        field = sympy.Matrix(rates)
        b = field.jacobian(inputs) if inputs else sympy.zeros(len(x), 1)
        f = field.xreplace(dict.fromkeys(inputs, sympy.S.Zero))

        def matrix(rows):
            return sympy.Matrix([[sympy.parse_expr(entry, names) for entry in row] for row in rows])

        w = sympy.diag(*(matrix(exported["agents"][a.name]["W"]) for a in agents))
        y, row = sympy.zeros(b.shape[1], len(x)), 0
        for agent in agents:
            for other, block in exported["agents"][agent.name]["Y"].items():
                y[row, x.index(states[other][0])] = matrix(block)
            row += len(agent.kind.type.inputs)

        def along(vector):
            return sum((w.diff(v) * rate for v, rate in zip(x, vector, strict=True)), 0 * w)

        half = f.jacobian(x) * w + b * y - along(f) / 2
        defects = [
            along(c) - c.jacobian(x) * w - w * c.jacobian(x).T
            for c in (b[:, k] for k in range(b.shape[1]))
        ]
        self.w, self.y, self._half, self._defects = (
            sympy.lambdify([x], m) for m in (w, y, half, sympy.Matrix.hstack(*defects))
        )
        self.box = np.array(
            [bounds or (-6, 6) for a in agents for bounds in a.kind.region], dtype=float
        )

    @staticmethod
    def _substitution(agent, states, slot):
        pairs = zip(agent.kind.type.states, states[agent.name], strict=True)
        return {symbol(slot, name): variable for name, variable in pairs} | agent.kind.values(slot)

    def rate_at(self, state):
        half, w = np.array(self._half(state), float), np.array(self.w(state), float)
        scale = np.outer(*[np.abs(np.diag(w)) ** -0.5] * 2)
        try:
            return -linalg.eigvalsh((half + half.T) * scale, w * scale)[-1] / 2
        except linalg.LinAlgError:
            return -1e9

    def samples(self, count, box=None):
        low, high = (self.box if box is None else box).T
        shares = np.clip(np.random.default_rng(0).uniform(-0.3, 1.3, (count, len(low))), 0, 1)
        return low + shares * (high - low)

    def slowest_rate(self, box=None, samples=400, descents=2):
        """An upper bound on the true rate, by sampling and then descending."""
        bounds = self.box if box is None else box
        points = sorted([bounds.mean(axis=1), *self.samples(samples, box)], key=self.rate_at)
        found = [
            optimize.minimize(self.rate_at, p, bounds=bounds, options={"maxiter": 30}).fun
            for p in points[:descents]
        ]
        return min([self.rate_at(points[0]), *found])

    def killing_defect(self):
        return max(
            np.abs(self._defects(p)).max() / np.abs(self.w(p)).max() for p in self.samples(10)
        )


def oracle_for(design):
    from ccm_core.internal import content_of
    from ccm_model.internal import network_of
    from ccm_synthesis import export

    return Oracle(network_of(content_of(design)), export(design))


def least_margins(design):
    """For each gear of robot1, by how much its true rate at least exceeds the one claimed."""
    from dataclasses import replace

    from ccm_core.internal import content_of
    from ccm_model.internal import network_of
    from ccm_synthesis import export, verify

    network, exported = network_of(content_of(design)), export(design)["agents"]["robot1"]
    agent, claim, margins = network.agents["robot1"], verify(design).speed_rates["robot1"], []
    for sign, kind, law in (
        (1, agent.kind, exported),
        (-1, agent.kind.reverse, exported["reverse"]),
    ):
        alone = replace(network, agents={"robot1": replace(agent, kind=kind, neighbours=())})
        oracle = Oracle(alone, {"agents": {"robot1": law}})
        states = oracle.samples(1500)
        claimed = sign * claim["slope"] * states[:, 3] - claim["growth_at_rest"]
        claimed -= claim["loss_in_bends"] * states[:, 4] ** 2
        margins.append(min(list(map(oracle.rate_at, states)) - claimed))
    return margins
