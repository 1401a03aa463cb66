"""The search, in floating point, for an equilibrium that fails the Hautus test at the rate."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from ccm_core.internal import Array
from ccm_model.internal import Agent, float_ranges
from ccm_synthesis._timing.linearisation import Linearisation

_SOLVED = 1e-11  # the largest scaled residual of a solution


def _relative_premises(agents: Sequence[Agent]) -> tuple[Array, Array]:
    """The differences among these agents that have a relative region, as rows, and those ranges."""
    places = [(agent.name, state) for agent in agents for state in agent.kind.type.states]
    unit, rows, ends = dict(zip(places, np.eye(len(places)), strict=True)), [], []
    for agent in agents:
        for state, bounds in zip(agent.kind.type.states, agent.kind.relative_region, strict=False):
            for other in (name for name in agent.neighbours if bounds and (name, state) in unit):
                rows.append(unit[other, state] - unit[agent.name, state])
                ends.append(bounds)
    return np.reshape(rows, (-1, len(places))), np.array(ends, dtype=float).reshape(-1, 2)


class EquilibriumProblem:
    """Solves for states, inputs, an eigenvalue and a left eigenvector that B does not excite.

    A point lists those in turn, each scaled to a size of about 1; the real parts come first.
    """

    def __init__(
        self,
        agents: Sequence[Agent],
        boxes: Sequence[tuple[Array, Array]],
        units: Sequence[float],
        rate: float,
        within_limits: bool,
    ) -> None:
        self._agents, self._units, self._rate = agents, np.array(units), rate
        low, high = (np.concatenate(ends) for ends in zip(*boxes, strict=True))
        self.middle, self.half = (low + high) / 2, (high - low) / 2
        self._gaps, self._gap_ends = _relative_premises(agents)
        self._cuts = np.cumsum([len(low) for low, _ in boxes])[:-1]
        self._first = len(low) + len(agents[0].kind.type.inputs)
        spread = np.random.default_rng(0).uniform(-1, 1, (16, len(low)))
        b = self._dynamics(spread).columns(agents[0].kind.type.input_columns) / self._units[:, None]
        strengths = np.linalg.norm(np.nan_to_num(b), axis=1).max(axis=0)
        self._strength = np.where(strengths > 0, strengths, 1)
        self._bounds = np.full((self._first + 2 * (len(units) + 1), 2), [-np.inf, np.inf])
        self._bounds[: len(low)], self._bounds[self._first, 0] = (-1, 1), -1 + 1e-6
        if within_limits:
            limits = np.reshape(float_ranges(agents[0].kind.input_limits), (-1, 2))
            self._bounds[len(low) : self._first] = limits * self._strength[:, None] / rate

    def _dynamics(self, scaled: Array) -> Linearisation:
        states = np.split(self.middle + scaled * self.half, self._cuts, 1)
        return Linearisation(self._agents, states)

    def inputs(self, z: Array) -> Array:
        return np.asarray(z[..., len(self.half) : self._first] * self._rate / self._strength)

    def _scaled(self, z: Array) -> tuple[Array, Array, Array]:
        rate, a, b = self._dynamics(z[:, : len(self.half)]).under(self.inputs(z))
        units, rows = self._units, self._units[:, None]
        return rate / units / self._rate, a * units / rows / self._rate, b / rows / self._strength

    def mode(self, z: Array) -> tuple[Array, Array]:
        real, imaginary = np.split(z[..., self._first :], 2, axis=-1)
        both = real + 1j * imaginary
        return both[..., 0], both[..., 1:]

    def _residuals(self, z: Array) -> Array:
        (rate, a, b), (value, vector) = self._scaled(z), self.mode(z)
        eigen = np.einsum("si,sij->sj", vector, a) - value[:, None] * vector
        defects = np.hstack([eigen, np.einsum("si,sij->sj", vector, b)])
        length = (np.abs(vector) ** 2).sum(axis=1, keepdims=True) - 1
        gaps = (self.middle + z[:, : len(self.half)] * self.half) @ self._gaps.T
        beyond = (gaps - gaps.clip(*self._gap_ends.T)) / np.ptp(self._gap_ends, axis=1)
        residuals: Array = np.hstack([rate, defects.real, defects.imag, length, beyond])
        return np.clip(np.nan_to_num(residuals, nan=1e6), -1e9, 1e9)

    def start(self, seed: int) -> Array:
        """A starting point: random states, with the least controllable mode there."""
        z, size = np.zeros(len(self._bounds)), len(self._units)
        states = np.random.default_rng(seed).uniform(-0.8, 0.8, len(self.half))
        z[: len(self.half)] = states * (seed > 0)
        _, a, b = (np.nan_to_num(part[0]).clip(-1e30, 1e30) for part in self._scaled(z[None]))
        pencils = [(max(v.real, -0.999) + 1j * v.imag) for v in np.linalg.eigvals(a)]
        factors = [np.linalg.svd(np.hstack([a - value * np.eye(size), b])) for value in pencils]
        weakest = int(np.argmin([strengths[-1] for _, strengths, _ in factors]))
        mode = np.append(pencils[weakest], factors[weakest][0][:, -1].conj())
        z[self._first :] = np.append(mode.real, mode.imag)
        return z

    def solved(self, start: Array, fixed: Sequence[int] = ()) -> Array | None:
        """A solution near the start, in which the entries `fixed` stay as they are."""
        start = start.clip(*self._bounds.T)
        moves = np.delete(np.eye(len(start)), list(fixed), axis=0)

        def point(values: Array) -> Array:
            return np.asarray(start + (values - moves @ start) @ moves)

        def slopes(values: Array) -> Array:
            ahead, behind = (self._residuals(point(values) + h * moves) for h in (1e-6, -1e-6))
            return np.asarray((ahead - behind).T / 2e-6)

        z = start
        if np.abs(self._residuals(z[None])).max() > _SOLVED / 1000:
            found = optimize.least_squares(
                lambda values: self._residuals(point(values)[None])[0], moves @ start, slopes,
                np.delete(self._bounds, list(fixed), axis=0).T, "dogbox",
                xtol=1e-15, ftol=1e-15, gtol=None, max_nfev=60,
            )  # fmt: skip
            z = point(found.x)
        return z if np.abs(self._residuals(z[None])).max() <= _SOLVED else None
