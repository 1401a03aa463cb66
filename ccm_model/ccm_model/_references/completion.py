"""Working out the states and inputs that a reference leaves out, and checking the result.

Each known state gives an equation, x_k' = f_k. Where equations determine some unknowns, these
are solved at each time, and their own equations come next. Where none do, a closed set of
unknown states is integrated. Whatever is still unknown after that is taken to be zero.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import sympy
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model._evaluation.floats import evaluate, evaluate_matrix
from ccm_model._network import Agent, Network
from ccm_model._references.equations import rates_of, variable

_NEWTON_STEPS, _MOST_JOINT_EQUATIONS, _LARGEST = 30, 3, 1e150


class Completion:
    """Fills in `values`, a series on the even grid `times` for each state and input."""

    def __init__(self, network: Network, times: Array, values: dict[sympy.Symbol, Array]) -> None:
        self._network, self._times, self.values = network, times, values
        self.stepwise = 0.0
        """The work at each time that was not done for all at once, where one solution counts 1."""
        self.has_integrated = False
        self._rates: dict[sympy.Symbol, sympy.Expr] = {}
        self._owner: dict[sympy.Symbol, tuple[Agent, str]] = {}
        for agent in network.agents.values():
            self._rates |= rates_of(network, agent)
            names = agent.kind.type.states + agent.kind.type.inputs
            self._owner |= {variable(agent, name): (agent, name) for name in names}
        while unknown := [v for v in self._owner if v not in values]:
            solved = [self._solve_some(agent) for agent in network.agents.values()]
            if not any(solved) and not self._integrate():
                values[unknown[-1]] = np.zeros(len(times))

    def _unknowns(self, states: Sequence[sympy.Symbol]) -> list[sympy.Symbol]:
        return sorted(
            {v for s in states for v in self._rates[s].free_symbols if v not in self.values},
            key=str,
        )

    def _slope(self, state: sympy.Symbol) -> Array:
        if not (is_finite := np.isfinite(self.values[state])).all():
            agent, name = self._owner[state]
            raise InputError(
                f"{agent.reference.place}: the dynamics of {agent.name} cannot follow the "
                f"reference: no {name} fits it at t = {self._times[is_finite.argmin()]:.4g} s"
            )
        return np.asarray(make_interp_spline(self._times, self.values[state], k=5)(self._times, 1))

    def _solve_some(self, agent: Agent) -> bool:
        states = (variable(agent, name) for name in agent.kind.type.states)
        pending = [state for state in states if state in self.values and self._unknowns([state])]
        sizes = sorted({*range(1, _MOST_JOINT_EQUATIONS + 1), len(pending)} - {0})
        for chosen in (subset for size in sizes for subset in combinations(pending, size)):
            unknowns = self._unknowns(chosen)
            is_own = all(self._owner[unknown][0] is agent for unknown in unknowns)
            if is_own and (
                len(unknowns) <= len(chosen)
                or (len(chosen) == len(pending) and not any(v in self._rates for v in unknowns))
            ):
                equations = [
                    state for state in pending if set(self._unknowns([state])) <= set(unknowns)
                ]
                found = self._solve(equations, unknowns)
                self._check_finite(unknowns, found)
                self.values.update(zip(unknowns, found.T, strict=True))
                return True
        return False

    def _check_finite(self, unknowns: Sequence[sympy.Symbol], found: Array) -> None:
        if (is_lost := ~(np.abs(found) < _LARGEST)).any():
            row, column = np.argwhere(is_lost)[0]
            agent, name = self._owner[unknowns[column]]
            raise InputError(
                f"{agent.reference.file or agent.reference.place}: the reference needs a {name} "
                f"of {agent.name} with no finite value at t = {self._times[row]:.4g} s"
            )

    def _solve(self, states: Sequence[sympy.Symbol], unknowns: Sequence[sympy.Symbol]) -> Array:
        rates = [self._rates[state] for state in states]
        columns = [[rate.diff(unknown) for rate in rates] for unknown in unknowns]
        slopes = np.column_stack([self._slope(state) for state in states])
        used = {v for rate in rates for v in rate.free_symbols} - set(unknowns)
        is_fixed = not any(entry.free_symbols for column in columns for entry in column)

        def newton(guess: Array, rows: slice, steps: int) -> tuple[Array, float]:
            for _ in range(steps):
                point = {v: self.values[v][rows] for v in used} | dict(
                    zip(unknowns, guess.T, strict=True)
                )
                shape = (len(guess), len(rates))
                defect = np.nan_to_num(
                    slopes[rows] - evaluate_matrix([rates], point, shape)[..., 0]
                )
                jacobian = evaluate_matrix(columns, point, shape)[: 1 if is_fixed else None]
                inverse = np.linalg.pinv(
                    np.nan_to_num(jacobian).clip(-_LARGEST, _LARGEST), rcond=1e-7
                )
                change = (inverse @ defect[..., None])[..., 0]
                guess = guess + (
                    change
                    if steps == 1
                    else change / max(1.0, np.abs(change / (1 + np.abs(guess))).max())
                )
                if np.abs(change).max() < 1e-7:
                    break
            return guess, float(np.abs(defect).max())

        found = np.zeros((len(self._times), len(unknowns)))
        if not any(entry.has(*unknowns) for column in columns for entry in column):
            return newton(found, slice(None), 1)[0]
        self.stepwise += 1
        # Follow one branch outwards from the fastest moment, where the solution is best defined.
        middle = int(np.linalg.norm(slopes, axis=1).argmax())
        tries = [
            newton(guess[None], slice(middle, middle + 1), _NEWTON_STEPS)
            for guess in self._guesses(unknowns)
        ]
        found[middle] = min(
            tries, key=lambda t: (t[1] > 1e-6, self._lies_outside(unknowns, t[0][0]))
        )[0][0]
        for direction, stop in ((1, len(found)), (-1, -1)):
            for k in range(middle + direction, stop, direction):
                last, before = found[k - direction], found[k - direction * min(2, abs(k - middle))]
                found[k] = newton((2 * last - before)[None], slice(k, k + 1), _NEWTON_STEPS)[0][0]
        for index, unknown in enumerate(unknowns):
            if all(
                rate.xreplace({unknown: unknown + 2 * sympy.pi}) == rate
                for rate in self._rates.values()
            ):
                turns = round((found[0, index] - self._start(unknown)) / (2 * np.pi))
                found[:, index] -= 2 * np.pi * turns
        return found

    def _range(self, unknown: sympy.Symbol) -> tuple[float, float]:
        agent, name = self._owner[unknown]
        kind = agent.kind
        names, ranges = kind.type.states + kind.type.inputs, kind.region + kind.input_limits
        bounds = ranges[names.index(name)]
        return (float(bounds[0]), float(bounds[1])) if bounds else (-np.inf, np.inf)

    def _start(self, unknown: sympy.Symbol) -> float:
        agent, name = self._owner[unknown]
        return dict(zip(agent.kind.type.states, agent.initial, strict=True)).get(name, 0.0)

    def _guesses(self, unknowns: Sequence[sympy.Symbol]) -> Array:
        low, high = np.clip([self._range(unknown) for unknown in unknowns], -np.pi, np.pi).T
        return np.vstack(
            [(low + high) / 2, low + (high - low) * np.random.default_rng(0).random((12, len(low)))]
        )

    def _lies_outside(self, unknowns: Sequence[sympy.Symbol], point: Array) -> float:
        low, high = np.array([self._range(unknown) for unknown in unknowns]).T
        return float(np.abs(point - np.clip(point, low, high)).sum().round(6))

    def _within(self, states: list[sympy.Symbol]) -> list[sympy.Symbol]:
        """Those whose rates have no unknown but these states."""
        among = set(states)
        return [state for state in states if among.issuperset(self._unknowns([state]))]

    def _integrate(self) -> bool:
        closed = [state for state in self._rates if state not in self.values]
        while len(kept := self._within(closed)) < len(closed):
            closed = kept
        if not closed:
            return False
        given = list({v for state in closed for v in self._rates[state].free_symbols} - set(closed))
        table = np.array([self._times, *(self.values[v] for v in given)]).T
        curve = make_interp_spline(self._times, table, k=5)

        def field(time: float, states: Array) -> list[float]:
            point = dict(zip((*closed, *given), (*states, *curve(time)[1:]), strict=True))
            return [evaluate(self._rates[state], point) for state in closed]

        start = [self._owner[s][0].reference.initial.get(self._owner[s][1], 0.0) for s in closed]
        result = solve_ivp(
            field, self._times[[0, -1]], start, "DOP853", self._times, rtol=1e-10, atol=1e-12
        )
        if not result.success:
            agent, name = self._owner[
                closed[int(np.abs(result.y[:, -1]).argmax()) if len(result.t) else 0]
            ]
            time = result.t[-1] if len(result.t) else 0.0
            raise InputError(
                f"{agent.reference.place}: the reference's {name} of "
                f"{agent.name} escapes at t = {time:.4g} s"
            )
        self.stepwise += len(closed) * max(1.0, result.nfev / len(self._times) / 3)
        self.has_integrated = True
        self.values.update(zip(closed, result.y, strict=True))
        return True

    def check(self, windows: Mapping[str, float]) -> None:
        """Refuse a reference that is no solution. Agents in `windows` have sampled data, so
        their defects are averaged over that many seconds and allowed to be larger."""
        faults = []
        for state, rate in self._rates.items():
            agent, name = self._owner[state]
            wanted = self._slope(state)
            possible = np.broadcast_to(evaluate(rate, self.values), wanted.shape)
            defect = np.nan_to_num(wanted - possible, nan=1e30)
            terms = (
                np.abs(np.nan_to_num(evaluate(term, self.values))).max()
                for term in sympy.Add.make_args(rate)
            )
            scale = max(np.abs(wanted).max(), *terms)
            window = max(windows.get(member, 0.0) for member in (agent.name, *agent.neighbours))
            if window:
                defect = uniform_filter1d(
                    defect, max(1, round(window / self._times[1])), mode="reflect"
                )
            allowed = (0.03 if window else 1e-4) * scale + 1e-8 * (
                1 + np.abs(self.values[state]).max()
            )
            if (is_over := np.abs(defect) > allowed).any():
                k = int(np.argmax(np.abs(defect) >= (1 - 1e-6) * np.abs(defect).max()))
                size, first = float(abs(defect[k]) / (scale or 1.0)), int(is_over.argmax())
                faults.append((-size, k, first, agent.name, name, wanted[k], possible[k]))
        if faults:
            _, k, first, who, name, asked, given = min(faults)
            agent = self._network.agents[who]
            raise InputError(
                f"{agent.reference.file or agent.reference.place}: "
                f"the dynamics of {who} cannot follow the reference"
                + f" from t = {self._times[first]:.4g} s"
                * (first < k)
                + f": at worst, at t = {self._times[k]:.4g} s it changes {name} at {asked:.4g} "
                f"a second, but the dynamics give {given:.4g}"
            )
