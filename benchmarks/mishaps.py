"""The convoy through seeded events and faults, on a bad network; and the work of a far robot."""

import gc
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import describe_machine, table
from joblib import Parallel, delayed

from support.bad_day import BadDay
from support.bases import KINDS
from support.faults import DISOBEDIENT
from support.mishaps import convoy, run_convoy

RUNS = {"differential": 1000, "omnidirectional": 100, "ackermann": 100}
OTHERS = (-1, -2), (0.12, 0.49), (-0.25, -0.5)
"""The x, y and theta at which robot2 and robot3 start."""


def trial(kind: str, seed: int) -> BadDay:
    day = BadDay(seed, kind).run()
    if not day.passes:
        print(f"{day.events}: {day}", file=sys.stderr)
    day.trial.fleet = day._script = day._wiring = None  # these cannot go to another process
    return day


def row(kind: str) -> tuple:
    days = Parallel(2)(delayed(trial)(kind, seed) for seed in range(RUNS[kind]))
    faulty = [day.trial for day in days if day.fault in DISOBEDIENT]
    sound = [day.trial for day in days if day.fault not in DISOBEDIENT]
    counts = ("passes", "must_hold", "fault", "power_cycles", "restarts", "stop", "false_alarms")
    return (
        kind,
        len(days),
        *(sum(bool(getattr(day, name)) for day in days) for name in counts),
        f"{max(day.trial.limit_fraction for day in days):.4f}",
        *(f"{max(trial.off_path for trial in trials):.3f} m" for trials in (sound, faulty)),
        f"{min(day.trial.gap for day in days):.3f} m",
    )


def far_steps(kind: str) -> tuple:
    """One robot starts 1 to 30 m off, holds and is resumed; beside one that starts on its path."""
    draw, near, far = np.random.default_rng(0), [], []
    run_convoy([], kind=kind, seconds=30, each=partial(timing, near))
    for distance in np.geomspace(1, 30, 8):
        bearing, yaw = draw.uniform(-np.pi, np.pi, 2).tolist()
        start = float(distance * np.cos(bearing)), float(distance * np.sin(bearing)), yaw
        keys = convoy(kind)
        keys["fleet"]["initial"] = {
            name: [value, *others]
            for name, value, others in zip(("x", "y", "theta"), start, OTHERS, strict=True)
        }
        run_convoy(["resume at 1"], kind=kind, keys=keys, each=partial(timing, far))
    figures = np.median(near), max(near), np.median(far), max(far)
    return kind, len(far), *(f"{1000 * s:.2f} ms" for s in figures), f"{max(far) / max(near):.1f}"


def timing(seconds: list, fleet: Any, now: float) -> None:
    """Time all that robot1's rules do from a measurement to its command."""
    if now:
        return
    robot, spent = fleet.supervisors["robot1"], [0.0]

    def timed(name: str, method: Callable, *arguments: Any) -> Any:
        started, result = time.thread_time(), method(*arguments)
        spent[0] += time.thread_time() - started
        if name == "decide":
            seconds.append(spent[0])
            spent[0] = 0.0
        return result

    for name in ("hear_odometry", "announcement", "decide"):
        setattr(robot, name, partial(timed, name, getattr(robot, name)))


if __name__ == "__main__":
    describe_machine()
    gc.disable()  # a node freezes what it has imported, so its collections are short
    header = ("Base", "Steps", "On the path", "Longest", "From afar", "Longest", "Ratio")
    table("Steps far from the reference", header, map(far_steps, KINDS))
    gc.enable()
    header = ("Base", "Runs", "Passed", "Must hold", "Faults", "Power cycles", "Restarts", "Stops")
    header += ("False alarms", "Of a limit", "Off the path", "With a fault", "Least gap")
    table("The worst over the runs", header, map(row, KINDS))
