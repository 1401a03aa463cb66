"""The states that a reference leaves to move by their own dynamics, and where they start.

Stable or neutral ones are integrated. Unstable ones would run away, so their bounded solution is
found. Which they are is judged on the path where they would rest if time stood still.
"""

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._complete.dae import stable_inversion as boundary
from ccm_planning._complete.dae.continuation import Branches, LostError
from ccm_planning._complete.dae.modes import NEUTRAL, SETTLING_SPAN, Modes, settling_count
from ccm_planning._complete.dae.newton import Newton
from ccm_planning._complete.dae.ordering import Integrate
from ccm_planning._complete.dae.reduced_ode import Flow
from ccm_planning._complete.dae.system import Series

_SAMPLE_STEP, _MOST_ENTRIES, _MOST_JUDGED = 0.1, 200_000, 1000
_JUDGING_SPAN, _SETTLING_STEPS = 20.0, 3
# In units of ln: how far the end's influence must fade, and the growth that is a runaway.
_FADING, _RUNAWAY = 16.0, 7.0
_EFFORT_OF_A_STEP, _EFFORT_OF_AN_OPERATION, _EFFORT_OF_INVERSION = 4.0, 0.05, 10.0


class InternalMotion:
    def __init__(self, series: Series, step: Integrate) -> None:
        self._series, self._system, self._grid = series, series.system, series.grid
        self._flow = flow = Flow(series, step)
        stride = max(_SAMPLE_STEP / flow.grid.step, flow.grid.count * flow.size**2 / _MOST_ENTRIES)
        self._some = slice(None, None, int(np.clip(round(stride), 1, flow.grid.count - 1)))
        self._times, self._known = flow.grid.times[self._some], flow.known[:, self._some]
        self._is_plain, self._stiffness = not step.equations, 1.0
        self.effort = 0.0
        """The work for each time, where one value that is found for all at once counts 1."""

    def solve(self) -> Array:
        flow, owners = self._flow, [self._system.owner[state] for state in self._flow.states]
        start = np.array([agent.reference.initial.get(name, 0.0) for agent, name in owners])
        if not all(agent.reference.states or agent.reference.file for agent, _ in owners):
            return self._march(self._with_others(start))
        if self._is_plain:
            still = np.repeat(start[:, None], len(self._times), axis=1)
            is_stable = flow.size > _MOST_JUDGED or self._growth(still).max() <= NEUTRAL
            if is_stable or self._rests(start) or not self._can_rest():
                return self._without_drift(self._march(self._with_others(start)))
        rest = self._resting_path()
        growth = self._growth(rest)
        if unstable := self._count_unstable(growth):
            return self._bounded(rest, growth, unstable)
        self._refuse_runaway(growth[:, -1])
        start = self._with_others(start) if self._is_plain else self._settled(rest[:, 0])
        return self._without_drift(self._march(start))

    def _with_others(self, states: Array, guess: Array | None = None) -> Array:
        flow = self._flow
        others = self._system.usual(flow.newton.unknowns) if guess is None else guess[flow.size :]
        return flow.completed(np.concatenate([states, others])[:, None], flow.known[:, :1])[:, 0]

    def _growth(self, path: Array) -> Array:
        """For each sample, the real parts of the eigenvalues, from the least on."""
        matrices = np.nan_to_num(self._flow.jacobians(path, self._known), posinf=0, neginf=0)
        rates = np.linalg.eigvals(matrices)
        self._stiffness = max(1.0, 3 * self._grid.step * float(np.abs(rates).max(axis=1).mean()))
        return np.sort(rates.real, axis=1)

    def _rests(self, start: Array) -> bool:
        path = np.broadcast_to(start[:, None], (len(start), self._grid.count))
        return self._is_plain and not self._flow.rates(path, self._flow.known).any()

    def _march(self, start: Array) -> Array:
        flow, grid = self._flow, self._grid
        still = np.repeat(start[:, None], grid.count, axis=1)
        if self._rests(start):
            return still[: flow.size]
        if flow.tape.leaves(*flow.rate_nodes).isdisjoint(flow.unknowns):
            rates = flow.rates(still, flow.known)
            if np.isfinite(rates).all():
                still[: flow.size, 1:] += np.cumsum([grid.increments(r) for r in rates], axis=1)
                return still[: flow.size]
        size = _EFFORT_OF_AN_OPERATION * len(flow.program)
        self.effort += self._stiffness * (_EFFORT_OF_A_STEP + size)
        return flow.march(start, grid.count)

    def _can_rest(self) -> bool:
        """At the start. A rotor under a steady torque cannot, and has no balance to lose."""
        newton = Newton(self._flow.tape, self._flow.rate_nodes, self._flow.states)
        known = self._series.table(newton.known)[:, :1]
        point = next(Branches(self._series, newton, self._flow.size).candidates(known[:, 0]))
        return newton.is_linear or _fits(newton, point[:, None], known)

    def _resting_path(self) -> Array:
        """Where the states have no rest, as under a net force, they keep their usual values."""
        flow, usual = self._flow, self._system.usual(self._flow.states)
        held = [
            flow.tape.subtract(s, flow.tape.number(u))
            for s, u in zip(flow.states, usual, strict=True)
        ]
        for conditions in (flow.rate_nodes, held):
            newton = Newton(flow.tape, [*flow.newton.equations, *conditions], flow.unknowns)
            known = self._series.table(newton.known)[:, self._some]
            branches = Branches(self._series, newton, flow.size)
            try:
                path = branches.best(self._times, known)
            except LostError:
                continue
            if _fits(newton, path, known):
                return path
        raise self._system.refusal(
            flow.states[0],
            "the dynamics of {agent} cannot follow the reference: no {name} fits it all the way",
        )

    def _count_unstable(self, growth: Array) -> int:
        """The modes that grow for most of the first seconds."""
        if growth.max() <= NEUTRAL:
            return 0
        self._grid.require(_JUDGING_SPAN)
        early = growth[self._times <= _JUDGING_SPAN]
        return int((early.mean(axis=0) > NEUTRAL + np.abs(early).mean(axis=0) / 2).sum())

    def _refuse_runaway(self, growth: Array) -> None:
        """Over a stretch in which a mode keeps growing."""
        totals = np.cumsum(growth.clip(0)) * self._times[1]
        gained = totals - np.maximum.accumulate(np.where(growth <= NEUTRAL, totals, 0))
        if (is_over := (gained > _RUNAWAY) & (self._times <= self._grid.horizon)).any():
            when = self._times[is_over.argmax()]
            raise self._refusal(f"changes between stable and unstable before t = {when:.4g} s")

    def _refusal(self, problem: str) -> InputError:
        names = ", ".join(self._system.owner[state][1] for state in self._flow.states[:8])
        return self._system.refusal(
            self._flow.states[0],
            f"the reference leaves {names} of {{agent}} to a motion that {problem}. "
            "Give a gentler reference, more of its states, or `initial` with `inputs`",
        )

    def _bounded(self, rest: Array, growth: Array, unstable: int) -> Array:
        flow, grid = self._flow, self._grid
        if flow.size > boundary.MOST_STATES:
            raise self._refusal(
                f"is unstable, and has {flow.size} states, over the limit of {boundary.MOST_STATES}"
            )
        ahead = _FADING / growth[self._times <= _JUDGING_SPAN, -unstable].mean()
        is_slow = ahead > OPEN_HORIZON
        grid.require(
            max(grid.horizon, OPEN_HORIZON) + OPEN_HORIZON if is_slow else grid.horizon + ahead
        )
        guess = np.array([np.interp(grid.times, self._times, row) for row in rest])
        guess = flow.completed(guess, flow.known)
        path = boundary.bounded_path(flow, guess, unstable)
        is_angle = [self._system.is_angle(state, self._series) for state in flow.states]
        if path is None or (np.abs(path - guess)[: flow.size][is_angle] > np.pi).any():
            raise self._refusal("is unstable, and no bounded one was found")
        self._refuse_runaway(-growth[:, -unstable])
        if unstable < flow.size:
            self._refuse_runaway(growth[:, -unstable - 1])
        self.effort += _EFFORT_OF_INVERSION * flow.size
        return path[: flow.size]

    def _settled(self, rest: Array) -> Array:
        """A start with no transient: what ties these states would pass it on to the inputs."""
        flow, grid, size = self._flow, self._grid, self._flow.size
        modes = Modes(flow.jacobians(rest[:, None], flow.known[:, :1])[0])
        start = self._with_others(modes.start(rest[:size], self._system.usual(flow.states)), rest)
        if modes.is_brief.any():
            grid.require(SETTLING_SPAN)
            count = min(grid.count, settling_count(grid.step))
            for _ in range(_SETTLING_STEPS):
                transient = modes.transient(flow.march(start, count), rest[:size], grid.step)
                start = self._with_others(start[:size] - transient, start)
        return start

    def _without_drift(self, path: Array) -> Array:
        """A speed that the inputs push about as a side effect, as a cart's under a given pole,
        gets the start at which its mean is zero. From any other, its position would run away."""
        flow, system = self._flow, self._system
        speed = flow.states[0]
        is_pushed = any(leaf not in system.rates for leaf in system.uses[speed])
        is_speed = any(system.uses[state] == {speed} for state in system.users[speed])
        if not (flow.size == 1 and is_pushed and is_speed and path.any()):
            return path
        usual = system.usual(flow.unknowns)[:, None] + 0 * self._times
        if np.abs(self._growth(flow.completed(usual, self._known))).max() > 1e-9:
            return path
        self._grid.require(OPEN_HORIZON)
        values = path[0, : max(2, int(OPEN_HORIZON / self._grid.step))]
        early, mean, late = map(
            _mean, (values[: len(values) // 2], values, values[len(values) // 2 :])
        )
        low, high = system.ranges([speed])[:, 0]
        is_steady = abs(late - early) < 0.01 * np.ptp(values)
        return path - mean if is_steady and low < 0 < high else path


def _fits(newton: Newton, path: Array, known: Array) -> bool:
    scale = 1 + np.abs(known).max(initial=0)
    return bool(np.abs(newton.residuals(path, known)).max() < 1e-6 * scale)


def _mean(values: Array) -> float:
    """Under a smooth window, which a part of a period at either end does not sway."""
    return float(np.average(values, weights=np.hanning(len(values) + 2)[1:-1] ** 3))
