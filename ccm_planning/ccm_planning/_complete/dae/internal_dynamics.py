"""The internal dynamics: the states that a reference leaves free, and where they start.

Stable or neutral ones are integrated. Unstable ones would diverge, so their bounded solution is
found by stable inversion. Stability is judged at the equilibrium of each frozen time.
"""

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._complete.dae.continuation import Branches, BranchLostError
from ccm_planning._complete.dae.modes import NEUTRAL, SETTLING_SPAN, Modes, settling_count
from ccm_planning._complete.dae.newton import NewtonSolver
from ccm_planning._complete.dae.ordering import Integrate
from ccm_planning._complete.dae.reduced_ode import ReducedOde
from ccm_planning._complete.dae.stable_inversion import MAX_STATES, bounded_path
from ccm_planning._complete.dae.system import Series

_SAMPLE_STEP = 0.1  # s, between the times at which stability is judged
_MAX_ENTRIES = 200_000  # in the Jacobians at all those times
_MAX_JUDGED = 1000  # states; a larger ODE is taken to be stable
_JUDGING_SPAN = 20.0  # s from the start, over which the unstable modes are counted
_SETTLING_STEPS = 3  # times that the transient is removed from the start
_FADING = 16.0  # time constants beyond the horizon, for the end's influence to fade
_RUNAWAY = 7.0  # the natural logarithm of the growth that counts as divergence
_EFFORT_OF_A_STEP = 4.0  # of integration, in the units of `References.effort`
_EFFORT_OF_AN_OPERATION = 0.05  # in that step
_EFFORT_OF_INVERSION = 10.0  # for each state


class InternalDynamics:
    def __init__(self, series: Series, step: Integrate) -> None:
        self._series, self._system, self._grid = series, series.system, series.grid
        self._ode = ode = ReducedOde(series, step)
        stride = max(_SAMPLE_STEP / ode.grid.step, ode.grid.count * ode.size**2 / _MAX_ENTRIES)
        self._some = slice(None, None, int(np.clip(round(stride), 1, ode.grid.count - 1)))
        self._times, self._known = ode.grid.times[self._some], ode.known[:, self._some]
        self._is_plain, self._stiffness = not step.equations, 1.0
        self.effort = 0.0  # in the units of `References.effort`

    def solve(self) -> Array:
        ode, owners = self._ode, [self._system.owner[state] for state in self._ode.states]
        is_free = all(agent.reference.states or agent.reference.file for agent, _ in owners)
        unstated = zip(owners, self._system.nominal(ode.states) * is_free, strict=True)
        start = np.array([agent.reference.initial.get(name, x) for (agent, name), x in unstated])
        if not is_free:
            return self._integrate(self._with_others(start))
        if self._is_plain:
            still = np.repeat(start[:, None], len(self._times), axis=1)
            is_stable = ode.size > _MAX_JUDGED or self._growth(still).max() <= NEUTRAL
            if is_stable or self._rests(start) or not self._can_rest():
                return self._without_drift(self._integrate(self._with_others(start)))
        rest = self._resting_path()
        growth = self._growth(rest)
        if unstable := self._count_unstable(growth):
            return self._bounded(rest, growth, unstable)
        self._refuse_runaway(growth[:, -1])
        start = self._with_others(start) if self._is_plain else self._settled(rest[:, 0])
        return self._without_drift(self._integrate(start))

    def _with_others(self, states: Array, guess: Array | None = None) -> Array:
        ode = self._ode
        others = self._system.nominal(ode.newton.unknowns) if guess is None else guess[ode.size :]
        return ode.completed(np.concatenate([states, others])[:, None], ode.known[:, :1])[:, 0]

    def _growth(self, path: Array) -> Array:
        """For each sample, the real parts of the eigenvalues in increasing order."""
        matrices = np.nan_to_num(self._ode.jacobians(path, self._known), posinf=0, neginf=0)
        rates = np.linalg.eigvals(matrices)
        self._stiffness = max(1.0, 3 * self._grid.step * float(np.abs(rates).max(axis=1).mean()))
        return np.sort(rates.real, axis=1)

    def _rests(self, start: Array) -> bool:
        path = np.broadcast_to(start[:, None], (len(start), self._grid.count))
        return self._is_plain and not self._ode.rates(path, self._ode.known).any()

    def _integrate(self, start: Array) -> Array:
        ode, grid = self._ode, self._grid
        still = np.repeat(start[:, None], grid.count, axis=1)
        if self._rests(start):
            return still[: ode.size]
        if ode.tape.leaves(*ode.rate_nodes).isdisjoint(ode.unknowns):
            rates = ode.rates(still, ode.known)
            if np.isfinite(rates).all():
                still[: ode.size, 1:] += np.cumsum([grid.increments(r) for r in rates], axis=1)
                return still[: ode.size]
        size = _EFFORT_OF_AN_OPERATION * len(ode.program)
        self.effort += self._stiffness * (_EFFORT_OF_A_STEP + size)
        return ode.integrate(start, grid.count)

    def _can_rest(self) -> bool:
        """Whether there is an equilibrium at the start. A rotor under a steady torque has none."""
        newton = NewtonSolver(self._ode.tape, self._ode.rate_nodes, self._ode.states)
        known = self._series.table(newton.known)[:, :1]
        point = next(Branches(self._series, newton, self._ode.size).candidates(known[:, 0]))
        return newton.is_linear or _fits(newton, point[:, None], known)

    def _resting_path(self) -> Array:
        """The equilibrium at each time; with none, as under a net force, the nominal values."""
        ode, nominal = self._ode, self._system.nominal(self._ode.states)
        constant = list(map(ode.tape.subtract, ode.states, map(ode.tape.number, nominal)))
        for conditions in (ode.rate_nodes, constant):
            newton = NewtonSolver(ode.tape, [*ode.newton.equations, *conditions], ode.unknowns)
            known = self._series.table(newton.known)[:, self._some]
            branches = Branches(self._series, newton, ode.size)
            try:
                path = branches.best(self._times, known)
            except BranchLostError:
                continue
            if _fits(newton, path, known):
                return path
        raise self._system.no_solution(ode.states[0], "all the way")

    def _count_unstable(self, growth: Array) -> int:
        """The number of modes that grow for most of the first seconds."""
        if growth.max() <= NEUTRAL:
            return 0
        self._grid.require(_JUDGING_SPAN)
        early = growth[self._times <= _JUDGING_SPAN]
        return int((early.mean(axis=0) > NEUTRAL + np.abs(early).mean(axis=0) / 2).sum())

    def _refuse_runaway(self, growth: Array) -> None:
        """Refuse a mode that grows too much over an interval in which it never decays."""
        totals = np.cumsum(growth.clip(0)) * self._times[1]
        gained = totals - np.maximum.accumulate(np.where(growth <= NEUTRAL, totals, 0))
        if (is_over := (gained > _RUNAWAY) & (self._times <= self._grid.horizon)).any():
            when = self._times[is_over.argmax()]
            raise self._refusal(f"changes between stable and unstable before t = {when:.4g} s")

    def _refusal(self, problem: str) -> InputError:
        names = ", ".join(self._system.owner[state][1] for state in self._ode.states[:8])
        return self._system.refusal(
            self._ode.states[0],
            f"the reference leaves {names} of {{agent}} to a motion that {problem}. "
            "Give a gentler reference, more of its states, or `initial` with `inputs`",
        )

    def _bounded(self, rest: Array, growth: Array, unstable: int) -> Array:
        ode, grid = self._ode, self._grid
        if ode.size > MAX_STATES:
            raise self._refusal(
                f"is unstable, and has {ode.size} states, over the limit of {MAX_STATES}"
            )
        ahead = _FADING / growth[self._times <= _JUDGING_SPAN, -unstable].mean()
        furthest = max(grid.horizon, OPEN_HORIZON) + OPEN_HORIZON
        grid.require(furthest if ahead > OPEN_HORIZON else grid.horizon + ahead)
        guess = np.array([np.interp(grid.times, self._times, row) for row in rest])
        guess = ode.completed(guess, ode.known)
        path = bounded_path(ode, guess, unstable)
        is_angle = [self._system.is_angle(state, self._series) for state in ode.states]
        if path is None or (np.abs(path - guess)[: ode.size][is_angle] > np.pi).any():
            raise self._refusal("is unstable, and no bounded one was found")
        self._refuse_runaway(-growth[:, -unstable])
        if unstable < ode.size:
            self._refuse_runaway(growth[:, -unstable - 1])
        self.effort += _EFFORT_OF_INVERSION * ode.size
        return path[: ode.size]

    def _settled(self, rest: Array) -> Array:
        """A start with no transient, which the algebraic equations would pass on to the inputs."""
        ode, grid, size = self._ode, self._grid, self._ode.size
        modes = Modes(ode.jacobians(rest[:, None], ode.known[:, :1])[0])
        start = self._with_others(modes.start(rest[:size], self._system.nominal(ode.states)), rest)
        if modes.is_brief.any():
            grid.require(SETTLING_SPAN)
            count = min(grid.count, settling_count(grid.step))
            for _ in range(_SETTLING_STEPS):
                transient = modes.transient(ode.integrate(start, count), rest[:size], grid.step)
                start = self._with_others(start[:size] - transient, start)
        return start

    def _without_drift(self, path: Array) -> Array:
        """Shift a speed to zero mean, if the inputs drive it only as a side effect.

        An example is a cart's speed when its pole's angle is given. Otherwise its position drifts.
        """
        ode, system = self._ode, self._system
        speed = ode.states[0]
        is_pushed = any(leaf not in system.rates for leaf in system.uses[speed])
        is_speed = any(system.uses[state] == {speed} for state in system.users[speed])
        if not (ode.size == 1 and is_pushed and is_speed and path.any()):
            return path
        nominal = system.nominal(ode.unknowns)[:, None] + 0 * self._times
        if np.abs(self._growth(ode.completed(nominal, self._known))).max() > 1e-9:
            return path
        self._grid.require(OPEN_HORIZON)
        values = path[0, : max(2, int(OPEN_HORIZON / self._grid.step))]
        early, late = map(_mean, np.split(values, [len(values) // 2]))
        low, high = system.ranges([speed])[:, 0]
        is_steady = abs(late - early) < 0.01 * np.ptp(values)
        return path - _mean(values) if is_steady and low < 0 < high else path


def _fits(newton: NewtonSolver, path: Array, known: Array) -> bool:
    scale = 1 + np.abs(known).max(initial=0)
    return bool(np.abs(newton.residuals(path, known)).max() < 1e-6 * scale)


def _mean(values: Array) -> float:
    """The mean under a smooth window, which a partial period at either end does not bias."""
    return float(np.average(values, weights=np.hanning(len(values) + 2)[1:-1] ** 3))
