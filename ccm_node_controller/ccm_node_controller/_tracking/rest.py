"""The reference of a robot with no wheels, on its way to rest, at rest, and on its way back."""

import math

import numpy as np

from ccm_core.internal import Array, Bytecode, Hindrance, Plan, Share, Values, headings_of
from ccm_node_controller._tracking.neighbours import Neighbours
from ccm_planning.internal import RobotDynamics, Transition, plan_transition

Ends = tuple[Values, Values, Values]
"""What the feedback is given: the state, the reference and the reference's input."""
_SHORTEST_SECONDS = 0.7  # that braking takes
_SHORTEST_PERIODS = 10  # likewise, in control periods
_GENTLE_TIME_CONSTANTS = 0.25  # likewise, where an input has no limits to say what is too hard
_RETURN_FACTOR = 2.0  # times that least duration, which a way back takes at least
_LONGEST_TIME_CONSTANTS = 8.0  # that a transition may take ...
_LONGEST_SECONDS = 20.0  # ... or this, if it is more
_CHASE_FACTOR = 10.0  # times that, to catch up with a reference that leaves little to spare
_FADING = (1 + np.cos(np.linspace(0, math.pi, 13))) / 2  # from 1 to 0, smoothly
_REPLAN_SECONDS = 0.2  # between plans, while the reference or the neighbours move
_RETRY_SECONDS = 1.0  # between searches for a state of rest that find none
_NOTICEABLE_RATE = 1e-3  # 1/s, the scaled change in the neighbours' pull that needs a new plan
_MOVED_FRACTION = 0.1  # of half a state's range, or of 1: a smaller change may be noise
_STRAY_FRACTION = 0.3  # likewise: a larger error so soon after a start shows a stray measurement
_CLOSING_FACTOR = 1.5  # the peak speed of a smooth motion, over its mean
_UNDER_WAY_SECONDS = 0.5  # of progress, past which a robot that starts joins a run late


class RestGovernor:
    """Each transition is a solution of the model, which the design's own feedback tracks."""

    def __init__(self, share: Share, program: Bytecode, neighbours: Neighbours) -> None:
        self._share, self._neighbours, law = share, neighbours, share.law
        self._dynamics = dynamics = RobotDynamics(law, program)
        self.needs_feedback = not dynamics.stands_at_zero
        """Whether it cannot stand under zero input."""
        is_limited = np.isfinite(law.input_limits).all()
        gentle = 0.0 if is_limited else _GENTLE_TIME_CONSTANTS / share.rate
        self._gentle, self.period = max(_SHORTEST_SECONDS, gentle), law.max_period
        """The seconds between measurements, once the supervisor has measured them."""
        self._longest = max(_LONGEST_SECONDS, _LONGEST_TIME_CONSTANTS / share.rate)
        self.has_run = False
        """Whether the robot has had feedback since it started."""
        self._is_halted = self._is_off = False
        self._first_state: Array | None = None
        self._pace: float | None = None
        self._last: tuple[float, Values, Values] | None = None
        """The time, the reference and its input of the last step, if that had feedback."""
        self._path: Transition | None = None
        """Rows on the way to rest, or else their offsets from the reference."""
        self._is_resting = self._is_outside = False
        self._measured = self._planned = self._checked = self._failed = -math.inf

    def succeed(self, earlier: "RestGovernor") -> None:
        """Go on under another design."""
        self.has_run, self._pace = earlier.has_run, earlier._pace
        self._is_halted = earlier._is_halted
        self._is_off = earlier._is_off or earlier._path is not None

    @property
    def _shortest(self) -> float:
        return max(self._gentle, _SHORTEST_PERIODS * self.period)

    @property
    def activity(self) -> str:
        """What it does in place of following its reference, if anything."""
        if self._path is None:
            return "rests outside the proved region" * (self._is_halted and self._is_outside)
        return "comes to rest by itself" if self._is_resting else Hindrance.APPROACHING.value

    @property
    def reference(self) -> Values | None:
        """The last one, if it was not the planner's."""
        return self._last[1] if self._last and self._path else None

    def hear(self, plan: Plan | None) -> None:
        """The reference of a plan that cannot be slowed jumps when that halts or starts again."""
        pace = plan.pace if plan else 1.0
        if self._pace is None:
            has_jumped = plan is not None and plan.progress > _UNDER_WAY_SECONDS
        else:
            has_jumped = pace != self._pace and bool(self._pace or self._is_halted or self._path)
        if has_jumped:
            self._is_off, self._is_halted = True, not pace
        self._pace = pace

    def let_go(self) -> None:
        """The robot gives its safe command."""
        self._is_off |= self.has_run
        self._last = self._path = None

    def has_moved(self, state: Values) -> bool:
        """Whether it has left the state at which this was first asked.

        Outside its region a robot may be parked with its motors off, so it must go much further.
        """
        now, size = np.array(state), len(state)
        if self._first_state is None:
            self._first_state = now
        is_inside = (np.clip(now, *self._dynamics.bounds[:, :size]) == now).all()
        least = self._dynamics.spans[:size] * (_MOVED_FRACTION if is_inside else 1.0)
        return bool((np.abs(now - self._first_state) > least).any())

    @np.errstate(all="ignore")
    def hold(self, time: float, inputs: Values, state: Values, *_: Values) -> Ends | None:
        """As `follow`, but it brakes from this state and stays at rest. None if it finds none."""
        self._doubt_start(time, state)
        if not (self._path and self._is_resting):
            if time - self._failed < _RETRY_SECONDS:
                return None
            row, self._measured = np.array([*state, *inputs]), time
            self._dynamics.totals = self._totals(row)
            self._begin(self._braking(row, self._dynamics.rates(row), self._shortest), time, True)
            if self._path is None:
                self._failed = time
                return None
        elif self._dynamics.totals and time - self._checked >= _REPLAN_SECONDS:
            self._follow_neighbours(self._path, time)
        assert self._path is not None
        self._is_off = True
        return self._ends(time, state, self._path.at(time - self._planned))

    def follow(
        self, time: float, inputs: Values, state: Values, reference: Values, feedforward: Values
    ) -> Ends:
        """The planner's reference, or a way back to it. `inputs` are the last that were sent."""
        if not (self._is_off or self._path or self._is_halted):
            self.has_run, self._last = True, (time, reference, feedforward)
            return state, reference, feedforward
        return self._lead_back(time, inputs, state, self._row(reference, feedforward))

    def _row(self, state: Values, inputs: Values) -> Array:
        """No inputs stand for zeros."""
        return np.array([*state, *(inputs if len(inputs) else [0.0] * len(self._share.law.inputs))])

    def _doubt_start(self, time: float, state: Values) -> None:
        """Drop a transition if the measurement that it has just started from was a stray one."""
        if self._last and time - self._measured < _REPLAN_SECONDS:
            errors = np.abs(np.subtract(state, self._last[1])) / self._dynamics.spans[: len(state)]
            if errors.max() > _STRAY_FRACTION:
                self.let_go()

    @np.errstate(all="ignore")
    def _lead_back(self, time: float, inputs: Values, state: Values, goal: Array) -> Ends:
        self._doubt_start(time, state)
        path = self._path
        if self._is_off:
            if self._last:
                start = self._row(*self._last[1:])
                start[: len(state)] += (time - self._last[0]) * self._dynamics.rates(start)
            else:
                start, self._measured = self._row(state, inputs), time
            self._is_off = False
            self._begin(self._way_back(start, goal, None), time, False)
        elif path and (left := self._planned + path.seconds - time) <= 0:
            self._path = None
        elif path and not self._is_resting and min(time - self._checked, left) >= _REPLAN_SECONDS:
            self._checked = time
            if new := self._way_back(goal + path.at(time - self._planned), goal, left):
                self._begin(new, time, False)
        if self._is_halted and (self._is_resting or (self._planned == time and not self._path)):
            # A car cannot reach a place that is beside it, so it rests where it can.
            held = self.hold(time, inputs, state)
            self._is_off = False
            if held:
                return held
        offset = self._path.at(time - self._planned) if self._path else 0.0
        return self._ends(time, state, goal + offset)

    def _begin(self, path: Transition | None, time: float, is_resting: bool) -> None:
        self._path, self._planned, self._is_resting = path, time, is_resting
        self._checked = time

    def _ends(self, time: float, state: Values, row: Array) -> Ends:
        """The gains mean nothing outside the region, so those at its nearest point are used."""
        reference, inputs = row[: len(state)], row[len(state) :].tolist()
        self.has_run, self._last = True, (time, reference.tolist(), inputs)
        inside = np.clip(reference, *self._dynamics.bounds[:, : len(state)])
        self._is_outside = bool((inside != reference).any())
        return (inside - reference + state).tolist(), inside.tolist(), inputs

    def _totals(self, row: Array) -> list[float]:
        """The neighbour sums at the references that were last heard."""
        others = [
            {**metric.parameters, **dict(zip(metric.states, said, strict=True))}
            for name, (metric, _) in self._share.neighbours.items()
            if len(said := self._neighbours[name].said.reference)
        ]
        return self._dynamics.totals_at(row[: self._dynamics.size], others)

    def _follow_neighbours(self, path: Transition, time: float) -> None:
        """Plan again if their pull has changed, so that the reference stays a solution."""
        dynamics, row = self._dynamics, path.at(time - self._planned)
        before, rates = dynamics.totals, dynamics.rates(row)
        dynamics.totals, left = self._totals(row), max(self._planned + path.seconds - time, 0.0)
        change = np.abs(dynamics.rates(row) - rates) / dynamics.scales[: dynamics.size]
        seconds = left if left > _REPLAN_SECONDS else self._shortest
        self._checked = time
        if change.max() > _NOTICEABLE_RATE and (new := self._braking(row, rates, seconds)):
            self._begin(new, time, True)
        else:
            dynamics.totals = before

    def _braking(self, row: Array, rates: Array, shortest: float) -> Transition | None:
        """To wherever it stops; but if that is out of bounds, to the nearest rest that is not."""
        dynamics, durations = self._dynamics, (shortest, self._longest)
        bounds = dynamics.input_bounds
        if (nearest := dynamics.rest_near(row, bounds)) is None:
            return None
        path = plan_transition(dynamics, row, rates, None, durations)
        end, region = path.rows[-1] if path else nearest, bounds.copy()
        region[:, : dynamics.size] = np.sort([*dynamics.bounds, row], axis=0)[::2, : dynamics.size]
        found = (dynamics.rest_near(end, own) for own in (region, bounds))
        rest = next((own for own in found if own is not None), nearest)
        if not path or (np.abs(rest - end) > _MOVED_FRACTION * dynamics.scales).any():
            path = plan_transition(dynamics, row, rates, rest, durations)
        path = path or Transition(shortest, np.array([row, rest]))
        path.rows[-1] = rest
        return path

    def _way_back(self, start: Array, goal: Array, seconds: float | None) -> Transition | None:
        """Offsets from the reference. It closes no faster than that moves, plus a span a second."""
        dynamics, size = self._dynamics, self._dynamics.size
        for index in headings_of(self._share.law.drive):
            start[index] -= math.tau * np.round((start[index] - goal[index]) / math.tau)
        dynamics.totals = self._totals(start)
        is_first = seconds is None
        if seconds is None:
            speeds = np.abs(dynamics.rates(goal)) + dynamics.spans[:size]
            needed = _CLOSING_FACTOR * float((np.abs(goal - start)[:size] / speeds).max())
            is_braking = self._is_halted and self._last and not (self._path and self._is_resting)
            least = self._shortest * (1.0 if is_braking else _RETURN_FACTOR)
            seconds = min(max(least, needed), self._longest)
        durations = seconds, _CHASE_FACTOR * self._longest
        if path := plan_transition(dynamics, start, dynamics.rates(start), goal, durations):
            return path._replace(rows=path.rows - goal)
        if is_first and not self._is_halted:  # no solution of the model, but no jump either
            return Transition(seconds, np.outer(_FADING, start - goal))
        return None
