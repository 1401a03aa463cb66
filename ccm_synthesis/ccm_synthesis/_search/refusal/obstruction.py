"""A reason why no metric exists: an equilibrium with a slow mode that the input cannot reach.

T <= 0 implies the same of each agent's diagonal block, whatever its neighbours' states. Where
the agent is at rest dW/dt vanishes, so its linearisation must be stabilisable at the rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ccm_core.internal import Array
from ccm_synthesis._proof.inequalities.layout import Layout
from ccm_synthesis._search.control import Control
from ccm_synthesis._search.linearisation import MOST_NEIGHBOURS, Linearisation, search_box
from ccm_synthesis._search.programs.scaling import balanced_units

_STARTS, _MOST_NODES = 6, 24
_EXACT = 1e-11


@dataclass(frozen=True)
class Obstruction:
    agent: str
    state: dict[str, float]
    mode: list[str]
    """The states that make up the mode."""
    decay: float

    def __str__(self) -> str:
        point = ", ".join(f"{name} = {value:.4g}" for name, value in self.state.items())
        trend = "decays at only" if self.decay > 0 else "grows at"
        fate = f"{trend} {abs(self.decay):.4g}" if self.decay else "does not decay"
        return (
            f"{self.agent} can rest at {point}, and there a mode in {', '.join(self.mode)} is "
            f"uncontrollable: it is out of the input's reach and {fate}"
        )


def find_obstruction(layout: Layout, rate: float, control: Control) -> Obstruction | None:
    agents = layout.network.agents
    for name in list(layout.nodes.values())[:_MOST_NODES]:
        # A rate that follows the speed claims no decay at rest.
        if len(agents[name].neighbours) <= MOST_NEIGHBOURS and not agents[name].kind.gear:
            search = _Search(layout, name, rate)
            for start in range(_STARTS):
                control.tick()
                if (found := search.attempt(start)) is not None:
                    return found
    return None


class _Search:
    """Solves for states, inputs, an eigenvalue and a left eigenvector that B does not excite."""

    def __init__(self, layout: Layout, name: str, rate: float) -> None:
        everyone, chart = layout.network.agents, layout.charts[layout.law_of[name]]
        self._agent, self._rate = everyone[name], rate
        agents = [self._agent, *(everyone[other] for other in self._agent.neighbours)]
        self._dynamics = Linearisation(agents)
        boxes = [
            search_box(agent, list(layout.charts[layout.law_of[agent.name]].angles))
            for agent in agents
        ]
        self._low, self._high = (np.concatenate(ends) for ends in zip(*boxes, strict=True))
        self._cuts = np.cumsum([len(low) for low, _ in boxes])
        self._units = np.array([float(unit) for unit in balanced_units(chart, rate)])
        self._inputs = len(chart.kind.type.inputs)
        spread = np.random.default_rng(0).uniform(-1, 1, (16, len(self._low)))
        b = self._dynamics.at(self._states(spread))[2] / self._units[:, None]
        self._strength = np.maximum(np.linalg.norm(b, axis=1).max(axis=0), 1e-300)

    def _states(self, scaled: Array) -> list[Array]:
        values = (self._low + self._high) / 2 + scaled * (self._high - self._low) / 2
        return np.split(values, self._cuts[:-1], axis=1)

    def _scaled(self, z: Array) -> tuple[Array, Array, Array]:
        count = len(self._low)
        inputs = z[:, count : count + self._inputs] * self._rate / self._strength
        rate, a, b = self._dynamics.at(self._states(z[:, :count]), inputs)
        units = self._units
        return (
            rate / units / self._rate,
            a * units / units[:, None] / self._rate,
            b / units[:, None] / self._strength,
        )

    def _mode(self, z: Array) -> tuple[Array, Array]:
        real, imaginary = np.split(z[:, len(self._low) + self._inputs :], 2, axis=1)
        both = real + 1j * imaginary
        return both[:, 0], both[:, 1:]

    def _residuals(self, z: Array) -> Array:
        (rate, a, b), (value, vector) = self._scaled(z), self._mode(z)
        eigen = np.einsum("si,sij->sj", vector, a) - value[:, None] * vector
        defects = np.hstack([eigen, np.einsum("si,sij->sj", vector, b)])
        length = (np.abs(vector) ** 2).sum(axis=1, keepdims=True) - 1
        residuals: Array = np.hstack([rate, defects.real, defects.imag, length])
        return np.clip(np.nan_to_num(residuals, nan=1e6), -1e9, 1e9)

    def _slopes(self, z: Array) -> Array:
        steps = 1e-6 * np.eye(len(z))
        slopes: Array = (self._residuals(z + steps) - self._residuals(z - steps)).T / 2e-6
        return slopes

    def attempt(self, seed: int) -> Obstruction | None:
        count, size = len(self._low), len(self._units)
        z = np.zeros(count + self._inputs + 2 * (size + 1))
        z[:count] = np.random.default_rng(seed).uniform(-0.8, 0.8, count) * (seed > 0)
        _, a, b = (np.nan_to_num(part[0]) for part in self._scaled(z[None]))
        lower, upper = np.full(len(z), -np.inf), np.full(len(z), np.inf)
        lower[:count], upper[:count], lower[count + self._inputs] = -1, 1, -1 + 1e-6
        pencils = [(max(v.real, -0.999) + 1j * v.imag) for v in np.linalg.eigvals(a)]
        factors = [np.linalg.svd(np.hstack([a - value * np.eye(size), b])) for value in pencils]
        weakest = int(np.argmin([strengths[-1] for _, strengths, _ in factors]))
        mode = np.append(pencils[weakest], factors[weakest][0][:, -1].conj())
        z[count + self._inputs :] = np.append(mode.real, mode.imag)
        if np.abs(self._residuals(z[None])).max() > _EXACT:
            with np.errstate(all="ignore"):
                z = optimize.least_squares(
                    lambda point: self._residuals(point[None])[0], z, self._slopes, (lower, upper),
                    "dogbox", xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=60,
                ).x  # fmt: skip
        return self._describe(z) if np.abs(self._residuals(z[None])).max() <= _EXACT else None

    def _describe(self, z: Array) -> Obstruction:
        names, (value, vector) = self._agent.kind.type.states, self._mode(z[None])
        state = self._states(z[None, : len(self._low)].round(7))[0][0] + 0.0
        weights = np.abs(vector[0])
        mode = [
            name
            for name, weight in zip(names, weights, strict=True)
            if weight > 0.02 * weights.max()
        ]
        decay = round(-float(value[0].real), 5) * self._rate
        return Obstruction(
            self._agent.name, dict(zip(names, state.tolist(), strict=True)), mode, decay
        )
