"""One robot's dynamics, and its states of rest. A row is its states and then its inputs."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from ccm_core.internal import OPERATIONS, Array, Bytecode, DesignData, Law

_NUDGE = 1e-7  # the relative step of finite differences
_ITERATIONS = 25  # of Newton's method
_AT_REST = 1e-6  # 1/s, the largest scaled rate of an equilibrium
_TRIALS = 8  # random states at which a model is tried
_MAX_NAMES = 3  # robots that a warning names
_NUMPY_NAMES = {"atan": "arctan"}


class ArrayProgram:
    """Bytecode that runs on many rows at once."""

    def __init__(self, program: Bytecode) -> None:
        self._constants, self._results = [*map(float, program.constants)], program.results
        self._steps = [
            (getattr(np, _NUMPY_NAMES.get(name, name)), operands[: OPERATIONS[name]])
            for name, *operands in program.steps
        ]

    def __call__(self, rows: Array, more: Sequence[float] = ()) -> Array:
        """`more` are further variables, which are the same for every row."""
        registers = [*rows.T, *more, *self._constants]
        with np.errstate(all="ignore"):
            for function, operands in self._steps:
                registers.append(function(*[registers[k] for k in operands]) if operands else np.pi)
        results = np.empty((len(self._results), *rows.shape[-2::-1]))
        for index, register in enumerate(self._results):
            results[index] = registers[register]
        return results.T


class RobotDynamics:
    """x' = f(x, u), with the neighbour sums held at `totals`."""

    def __init__(self, law: Law, program: Bytecode) -> None:
        self._law, self._rates, self.size = law, ArrayProgram(program), len(law.metric.states)
        self._summands = law.equations and ArrayProgram(law.equations.summands)
        self.bounds = np.array([*law.metric.region, *law.input_limits]).T
        self.totals = [0.0] * (program.variables - self.bounds.shape[1])
        widths = np.ptp(self.bounds, axis=0)
        self.spans = np.where(np.isfinite(widths), widths / 2, 1.0)
        """Half of each variable's range, or 1 if that has no end."""
        low = np.where(np.isfinite(self.bounds[0]), self.bounds[0], np.fmin(self.bounds[1] - 2, -1))
        random = np.random.default_rng(0).uniform(0, 2, (_TRIALS, len(low)))
        self._samples = low + self.spans * np.vstack([np.ones(len(low)), random])
        middle = self._samples[:1]
        own = np.sqrt(np.abs(np.diag(law.metric.dual(middle[0, : self.size]))))
        self.scales = self.spans.copy()
        """Changes of the states that the metric counts alike, and of the inputs that cause them."""
        self.scales[: self.size] = own / (own / self.spans[: self.size]).max()
        effects = np.fmax.reduce(np.abs(self.linearised(self._samples)[1]))[:, self.size :]
        self.is_driven = (effects > 0).any(axis=1)
        """For each state, whether an input enters its rate."""
        self.scales[self.size :] /= np.where((effects > 0).any(axis=0), effects.max(axis=0), 1.0)

    def rates(self, rows: Array) -> Array:
        return self._rates(rows, self.totals)

    def linearised(self, rows: Array) -> tuple[Array, Array]:
        """The rates at each row and their Jacobians, all in units of `scales`."""
        steps = _NUDGE * (self.scales + np.abs(rows))
        nudged = rows[:, None] + np.eye(len(self.scales) + 1, len(self.scales), -1) * steps[:, None]
        rates = self.rates(nudged) / self.scales[: self.size]
        with np.errstate(all="ignore"):
            slopes = (rates[:, 1:] - rates[:, :1]) * (self.scales / steps)[..., None]
        return rates[:, 0], slopes.swapaxes(1, 2)

    def totals_at(self, state: Array, others: Sequence[Mapping[str, float]]) -> list[float]:
        """The neighbour sums, given each neighbour's states by name."""
        totals = np.zeros(len(self.totals))
        if self._summands and self._law.equations:
            for other in others:
                totals += self._summands(state, [other[n] for n in self._law.equations.others])
        return np.nan_to_num(totals, posinf=0, neginf=0).tolist()  # type: ignore[no-any-return]

    @property
    def input_bounds(self) -> Array:
        """The bounds without the region."""
        bounds = self.bounds.copy()
        bounds[:, : self.size] = [[-np.inf], [np.inf]]
        return bounds

    def rest_near(self, row: Array, bounds: Array) -> Array | None:
        """An equilibrium within the bounds, by minimum-norm Newton steps that keep to them."""
        for _ in range(_ITERATIONS):
            row = np.clip(row, *bounds)
            (rates,), (slopes,) = self.linearised(row[None])
            if not np.isfinite(slopes).all():
                return None
            if np.abs(rates).max() < _AT_REST:
                return row
            step = -np.linalg.lstsq(slopes, rates, rcond=1e-5)[0]
            if (is_stuck := np.where(step > 0, row >= bounds[1], row <= bounds[0])).any():
                step = -np.linalg.lstsq(slopes * ~is_stuck, rates, rcond=1e-5)[0]
            row = row + self.scales * step
        return None

    def has_rest(self, bounds: Array) -> bool:
        return any(self.rest_near(row, bounds) is not None for row in self._samples)

    @property
    def stands_at_zero(self) -> bool:
        """Whether zero input keeps the robot still anywhere, as it does one whose input is speed.

        A base that is sent a zero twist brings the velocities that it is commanded in to zero.
        """
        rows, drive = self._samples.copy(), self._law.drive
        rows[:, self.size :] = 0.0
        for index, field in enumerate(drive.odometry if drive else ()):
            is_commanded = drive and field in drive.twist and field != "curvature"
            rows[:, index] *= not (is_commanded or field.startswith(("linear", "world")))
        return bool((np.abs(self.rates(rows)) <= _AT_REST * self.scales[: self.size]).all())


@lru_cache(maxsize=64)
def rest_problem(law: Law, program: Bytecode) -> str:
    """What a user should know before stopping a robot with this law, to follow its name."""
    if not law.inputs or (law.drive and law.drive.base_kind):
        return ""
    dynamics = RobotDynamics(law, program)
    if dynamics.stands_at_zero or dynamics.has_rest(dynamics.bounds):
        return ""
    if dynamics.has_rest(dynamics.input_bounds):
        return (
            "no state of rest inside the region, so a stop brakes to one outside it, "
            "where nothing is proved; if that is not safe, set safe_command"
        )
    return (
        "no state of rest within input_limits, "
        "so a stop gives the safe command and does not end the motion"
    )


def rest_warnings(content: DesignData) -> Iterator[str]:
    """One line for each kind of trouble that the design's robots have in coming to rest."""
    robots = dict[str, list[str]]()
    problems = {}
    for index, name in content.example.items():
        law = content.share(name).law
        problems[index] = law.equations and rest_problem(law, law.equations.rates)
    for name, member in content.members.items():
        if problem := problems[member.law]:
            robots.setdefault(problem, []).append(name)
    for problem, names in robots.items():
        more = f" and {len(names) - _MAX_NAMES} more" * (len(names) > _MAX_NAMES)
        yield f"the model gives {', '.join(names[:_MAX_NAMES])}{more} {problem}"
