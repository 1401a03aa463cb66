"""Paths and goals for a fleet on realistic bases, in virtual time, and what comes of them."""

import math
import random
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from ccm_core.internal import Mode, content_of, with_body_twist
from ccm_planning.internal import PathRequest, references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet
from support.bases import LIMITS, network_with
from support.mishaps import convoy, convoy_design, least_gap, limit_fraction

ABREAST = {"x": 0, "y": "0.8*(2 - i)"}
CELL = 0.05


def waiting(kind="differential", count=3):
    """The keys of a model with no reference: robots abreast about the origin."""
    keys = convoy(kind, count=count, initial=ABREAST if count > 1 else {"x": 0})
    del keys["fleet"]["reference"]
    return keys


def content_for(kind, count):
    """The convoy's design. Its robots are not coupled, so the first also runs alone."""
    content = content_of(convoy_design(kind))
    lone = {"robot1": replace(content.members["robot1"], neighbours=())}
    return content if count > 1 else replace(content, members=lone)


def path(points, robot="", final=math.nan, times=None, headings=None):
    points = np.array(points, complex)
    if headings is None:
        headings = np.r_[np.full(len(points), math.nan)[1:], [final][: len(points)]]
    return PathRequest(f"/{robot or 'ccm'}/path", robot, points, np.array(headings), times)


def goal(place, heading):
    return PathRequest(
        "/goal_pose", "", np.array([place], complex), np.array([heading]), is_goal=True
    )


def on_a_grid(*corners):
    """The staircase of cells that a grid planner makes of straight lines."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    line = np.interp(np.linspace(0, along[-1], 2 + int(along[-1] / CELL)), along, corners)
    cells = CELL * np.round(line[:-1] / CELL)
    return np.r_[cells[np.r_[True, np.diff(cells) != 0]], corners[-1]]


def distances(places, line):
    along = np.r_[0, np.cumsum(np.abs(np.diff(line)))]
    dense = np.interp(np.arange(0, along[-1] + 0.01, 0.005), along, line)
    return KDTree(np.c_[dense.real, dense.imag]).query(np.c_[places.real, places.imag])[0]


@dataclass
class Outing:
    """Drive it with `until`, and send it orders in between."""

    kind: str = "differential"
    keys: dict | None = None
    loss: float = 0.0
    events: str = ""
    seed: int = 0
    seconds: float = 0.0
    """Of the model's own plan; 0 for all of it."""
    files: dict | None = None
    log: list = field(default_factory=list)

    def __post_init__(self):
        network = network_with(self.keys or waiting(self.kind), self.files)
        content = content_for(self.kind, len(network.agents))
        settings = SimulatorSettings(events=self.events, seed=self.seed)
        self.fleet = fleet = VirtualFleet(content, network, settings, 0.01)
        chance, self._steps = random.Random(self.seed), {name: [] for name in network.agents}
        fleet.is_lost = lambda *_: chance.random() < self.loss
        fleet.report, fleet.resumes_at_start = self.log.append, False
        fleet.on_command = lambda time, name, decision: self._steps[name].append(
            (time, with_body_twist(decision.command), decision.is_feedback, decision.mode)
        )
        self._ticks = fleet.ticks(references_of(network, self.seconds), 0)
        self.time, self._rows = next(self._ticks), []

    @property
    def coordinator(self):
        return self.fleet.scenario.coordinator

    def send(self, *orders):
        for order in orders:
            self.fleet.send(order)

    def until(self, condition, most=90):
        """A time, or a function."""
        end = self.time + most
        while not (condition() if callable(condition) else self.time >= condition):
            assert self.time < end, self.log
            self.coordinator.has_planner = True
            self.time = next(self._ticks)
            if self.fleet.world.is_at_row:
                row = self.fleet.scenario.row[: len(self.fleet.world.plant.states)]
                self._rows.append((self.time, self.fleet.world.plant.states.copy(), row.copy()))
        return self

    @property
    def has_arrived(self):
        return self.coordinator.plan.is_finished and not self.coordinator.request_queue.is_busy

    def finish(self):
        return self.until(lambda: self.has_arrived).until(self.time + 0.5)

    def replanning(self, planner, period=1.0, most=60):
        """As Nav2 does: `planner(places)` gives an order, or None once it has no more to say."""
        end = self.time + most
        while order := planner(self.places):
            assert self.time < end, self.log
            self.send(order)
            self.until(self.time + period)
        return self.finish()

    def _by_robot(self, rows):
        return np.reshape(rows, (*np.shape(rows)[:-1], len(self._steps), -1))

    @property
    def places(self):
        return self._by_robot(self.fleet.world.plant.states)[:, :2] @ [1, 1j]

    @property
    def headings(self):
        return np.angle(np.exp(1j * self._by_robot(self.fleet.world.plant.states)[:, 2]))

    def history(self, start=0.0, end=math.inf):
        """The times; and by time and robot, the places, the speeds and the tracking errors."""
        times, states, wanted = zip(*(r for r in self._rows if start <= r[0] <= end), strict=True)
        states, wanted = self._by_robot(states), self._by_robot(wanted)
        places = states[..., :2] @ [1, 1j]
        speeds = np.abs(np.gradient(places, times, axis=0))
        return np.array(times), places, speeds, np.abs(places - wanted[..., :2] @ [1, 1j])

    def limit_fraction(self, start=0.0, end=math.inf):
        chosen = ([s[:3] for s in own if start <= s[0] <= end] for own in self._steps.values())
        return max(limit_fraction(*zip(*own, strict=True)) for own in chosen)

    def sustained_share(self, start, seconds=0.2):
        """Of a limit of acceleration, over spans in which a jitter of the commands evens out."""
        shares = []
        for own in self._steps.values():
            times = np.array([step[0] for step in own])
            for name, (*_, acceleration) in LIMITS.items():
                values = np.array([step[1][name] for step in own])
                changes = np.abs(np.interp(times + seconds, times, values) - values)
                shares.append(changes[times >= start].max() / seconds / acceleration)
        return max(shares)

    def modes(self, start=0.5):
        return {step[3] for own in self._steps.values() for step in own if step[0] >= start}

    @property
    def gap(self):
        paths = [np.c_[own.real, own.imag] for own in self.history()[1].T]
        return least_gap(paths) if len(paths) > 1 else math.inf

    @property
    def refusals(self):
        return [line for line in self.log if "is refused" in line]

    def assert_smooth(self, start=0.5, error=0.08):
        """No hold, no safe command and no refusal; within the limits, on the plan, and apart."""
        assert not self.refusals
        assert max(self.modes(start)) <= Mode.FALLBACK, self.log
        assert self.limit_fraction() <= 1 + 1e-9
        assert self.sustained_share(start) < 0.95  # so the limiter has not hidden a step
        assert self.history(start)[3].max() < error
        assert self.gap > 0
