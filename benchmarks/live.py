"""Paths and goals for running robots on realistic bases, with 30% of all messages lost."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import describe_machine, table

from ccm_core.internal import ROW_SECONDS, Mode
from support.bases import KINDS
from support.live import Outing, distances, goal, on_a_grid, path, waiting
from support.mishaps import convoy

SEEDS, LOSS, SETTLED = range(2), 0.3, 3.0
_VISIBLE = 1e-3


class Watched(Outing):
    """It notes what each plan cost, and when the references first differ for it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.costs, self.delays, self.strays = [], [], [0.0]
        self._sent, self._due, self._trajectory = math.nan, [], self.coordinator.trajectory
        start = self.coordinator.request_queue.start

        def timed(work: Callable) -> Any:
            def run() -> Any:
                began = time.process_time()
                result = work()
                self.costs += [time.process_time() - began] * bool(result[0])
                return result

            return start(run)

        self.coordinator.request_queue.start = timed

    def send(self, *orders: Any) -> None:
        self._sent, self._trajectory = self.time, self.coordinator.trajectory
        super().send(*orders)

    def watch(self) -> None:
        trajectory, progress = self.coordinator.trajectory, self.coordinator.plan.progress
        if trajectory is not self._trajectory and self._sent >= 0:
            times = progress + np.arange(0, 5, ROW_SECONDS)
            before, after = (own.references.sample(times) for own in (self._trajectory, trajectory))
            if (differs := np.abs(after - before).max(axis=1) > _VISIBLE).any():
                self._due.append((times[differs.argmax()], self._sent))
            self._trajectory = trajectory
        while self._due and self._due[0][0] <= progress:
            self.delays.append(self.time - self._due.pop(0)[1])

    def until(self, condition: Any, most: float = 90) -> Any:
        test = condition if callable(condition) else lambda: self.time >= condition
        return super().until(lambda: self.watch() or test(), most)


def replanned(outing: Watched, goal_at: Callable, robot: str) -> Watched:
    lines = []

    def planner(places: Any) -> Any:
        here, there = places.mean(), goal_at(outing.time)
        if lines:
            centres = outing.history(outing.time - 1)[1].mean(axis=1)
            outing.strays.append(distances(centres, lines[-1]).max())
        lines.append(on_a_grid(here, there))
        return path(lines[-1], robot, 0.0) if abs(here - there) > 0.25 else None

    return outing.replanning(planner)


def moving_goal(kind: str, seed: int) -> Watched:
    outing = Watched(kind, waiting(kind, 1), LOSS, seed=seed).until(1)
    return replanned(outing, lambda t: 4 + 0.8j * math.sin(min(t, 9) / 2), "robot1")


def turning_back(kind: str, seed: int) -> Watched:
    outing = Watched(kind, waiting(kind, 1), LOSS, seed=seed).until(1)
    return replanned(outing, lambda t: 4 if t < 6 else -1 + 1j, "robot1")


def convoy_diverted(kind: str, seed: int) -> Watched:
    outing = Watched(kind, convoy(kind), LOSS, seed=seed).until(4)
    return replanned(outing, lambda t: 3.5 + 0.05j * min(t, 9), "")


def convoy_to_a_goal(kind: str, seed: int) -> Watched:
    outing = Watched(kind, convoy(kind), LOSS, seed=seed).until(4)
    outing.send(goal(2.5 + 1j, 0.8))
    return outing.finish()


def row(scenario: Callable, kind: str) -> tuple:
    runs = [scenario(kind, seed) for seed in SEEDS]
    assert not any(run.refusals or max(run.modes(SETTLED)) > Mode.FALLBACK for run in runs)
    gap, stray = min(run.gap for run in runs), max(max(run.strays) for run in runs)
    delays = [delay for run in runs for delay in run.delays]
    return (
        scenario.__name__.replace("_", " "),
        kind,
        f"{max(run.limit_fraction(SETTLED) for run in runs):.2f}",
        f"{max(run.sustained_share(SETTLED) for run in runs):.2f}",
        f"{100 * max(run.history(SETTLED)[3].max() for run in runs):.1f}",
        f"{100 * stray:.0f}" if stray else "",
        f"{gap:.2f}" if gap < math.inf else "",
        f"{np.median(delays):.1f}, {max(delays):.1f}",
        f"{1000 * np.median([cost for run in runs for cost in run.costs]):.0f}",
    )


if __name__ == "__main__":
    describe_machine()
    scenarios = (moving_goal, turning_back, convoy_diverted, convoy_to_a_goal)
    header = ("Run", "Base", "Of a limit", "Over 0.2 s", "Error (cm)", "Off the path (cm)")
    header += ("Gap (m)", "Delay (s): median, most", "Planning (ms)")
    table("Live plans", header, (row(scenario, kind) for scenario in scenarios for kind in KINDS))
