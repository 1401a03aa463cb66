"""ccm beside Kanayama's tracker and pure pursuit, on the same bases with the same limits."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from harness import describe_machine, table
from joblib import Parallel, delayed
from scipy.optimize import minimize

from ccm_core import Design
from ccm_core.internal import Array, placed, turned
from ccm_model.internal import starting_pose
from ccm_sim.internal import SimulatorSettings, World
from support.bases import (
    LIMITS,
    SETTLED_SECONDS,
    fleet_on_bases,
    position_errors,
    scenario,
    trio_design,
)

TUNING_SEEDS, SEEDS = range(1000, 1003), range(20)
DELAYS = np.arange(0.1, 1.51, 0.05).round(2)
Path = Callable[[float], Array]
"""x, y, heading, speed and turn rate, so many seconds from now."""
Runner = Callable[..., Iterator[tuple[Array, Array, Array]]]
"""Runs a scenario; for each robot the times, and the errors of position and of speed."""


def seen_from(pose: dict, point: Array) -> tuple[float, float]:
    return turned(point[0] - pose["x"], point[1] - pose["y"], -pose["yaw"])


def kanayama(gains: Array, pose: dict, path: Path) -> tuple[float, float]:
    """With a fourth number, the feedforward is taken from that many seconds ahead."""
    (ahead, left), heading = seen_from(pose, path(0)), path(0)[2] - pose["yaw"]
    speed, turn_rate = path(sum(gains[3:]))[3:]
    steering = gains[1] * left + gains[2] * math.sin(heading)
    return speed * math.cos(heading) + gains[0] * ahead, turn_rate + speed * steering


def pure_pursuit(gains: Array, pose: dict, path: Path) -> tuple[float, float]:
    """A gain on the error along the path keeps it on time; it looks a distance ahead."""
    speed = path(0)[3] + gains[0] * seen_from(pose, path(0))[0]
    ahead, left = seen_from(pose, path(gains[1] / path(0)[3]))
    return speed, speed * 2 * left / (ahead**2 + left**2)


PEERS = {
    "Kanayama": (kanayama, (1.5, 10.0, 5.0)),
    "Pure pursuit": (pure_pursuit, (1.5, 0.35)),
    "Kanayama, with preview": (kanayama, (1.5, 10.0, 5.0, 0.25)),
}


def run_ccm(design: Design, name: str, **settings: object) -> Iterator[tuple[Array, Array, Array]]:
    network, references, seconds = scenario(name, "differential")
    run = fleet_on_bases(design, network, **settings)[0].run(references, seconds)
    for track in run.agents.values():
        yield run.times, position_errors(track), (track.states - track.references)[:, 3]


def run_peer(
    law: Callable, gains: Array, name: str, **settings: object
) -> Iterator[tuple[Array, Array, Array]]:
    network, references, seconds = scenario(name, "differential")
    world = World(network, SimulatorSettings(**settings))
    world.restart()
    last = dict.fromkeys(network.agents, (-0.01, 0.0, 0.0))
    limits, times, errors = (LIMITS["linear_x"], LIMITS["angular_z"]), [], []

    def path(part: slice, now: float, ahead: float) -> Array:
        return references.at(round(min(now + ahead, references.end) * 250) / 250)[0][part]

    while (now := world.stamp / 1e9) <= seconds:
        for robot, odometry in world.odometry.items():
            pose = placed(odometry, starting_pose(network.agents[robot]))
            wanted = law(gains, pose, partial(path, world.indexing.states[robot], now))
            (before, *sent) = last[robot]
            speed, turn_rate = (
                min(max(new, low, old - most * (now - before)), high, old + most * (now - before))
                for new, old, (low, high, most) in zip(wanted, sent, limits, strict=True)
            )
            world.plant.set_twist(robot, {"linear_x": speed, "angular_z": turn_rate})
            last[robot] = now, speed, turn_rate
        if world.is_at_row:
            times.append(now)
            errors.append(world.plant.states - references.at(now)[0])
        world.step()
    for part in world.indexing.states.values():
        own = np.array(errors)[:, part]
        yield np.array(times), np.hypot(own[:, 0], own[:, 1]), own[:, 3]


def settling(run: Runner, seeds: Iterable[int]) -> Array:
    """The seconds from 0.3 m to staying within 1 cm, for each base."""
    tracks = (track for seed in seeds for track in run("circles", seed=seed))
    return np.array([times[errors > 0.01].max() for times, errors, _ in tracks])


def bend_errors(run: Runner, seeds: Iterable[int]) -> Array:
    tracks = (track for seed in seeds for track in run("slalom", seed=seed))
    return np.array([errors[times >= SETTLED_SECONDS].max() for times, errors, _ in tracks])


def failing_delay(run: Runner) -> float:
    """The least at which a base of some lag is 2 cm off, or ripples, after a long run."""
    for delay in DELAYS.tolist():
        for times, errors, speeds in run(
            "long circles", base_delay=(delay,), base_lag=(0.1, 0.2, 0.3)
        ):
            is_late = times > times[-1] - 5
            if errors[is_late].max() > 0.02 or np.ptp(speeds[is_late]) > 0.02:
                return delay
    return math.inf


def tuned(peer: str, aim: str) -> Array:
    """By Nelder-Mead, on other bases. Whatever the aim, every one of them must settle in time."""
    law, first = PEERS[peer]

    def cost(logarithms: Array) -> float:
        run = partial(run_peer, law, np.exp(logarithms))
        seconds = settling(run, TUNING_SEEDS)
        penalty = 10 * max(seconds.max() - SETTLED_SECONDS, 0)
        if aim == "delay":
            tracks = run("long circles", base_delay=(0.6,), base_lag=(0.1, 0.2, 0.3))
            return penalty + math.log(max(errors[-250:].max() for _, errors, _ in tracks))
        measure = seconds if aim == "settling" else bend_errors(run, TUNING_SEEDS)
        return penalty + math.log(measure.mean())

    start = np.log(first)
    simplex = np.vstack([start, start + 0.4 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "maxfev": 30 * len(start), "xatol": 0.03, "fatol": 0.01}
    return np.exp(minimize(cost, start, method="Nelder-Mead", options=options).x)


def row(name: str, aim: str, design: Design | None = None) -> tuple:
    gains = () if design else tuned(name, aim)
    run = partial(run_ccm, design) if design else partial(run_peer, PEERS[name][0], gains)
    seconds, errors = settling(run, SEEDS), 1000 * bend_errors(run, SEEDS)
    return (
        name,
        aim,
        ", ".join(f"{gain:.3g}" for gain in gains),
        f"{seconds.mean():.2f} / {seconds.max():.2f} s",
        f"{errors.mean():.1f} / {errors.max():.1f} mm",
        f"{failing_delay(run):g} s",
    )


if __name__ == "__main__":
    describe_machine()
    jobs = [delayed(row)("ccm", "", trio_design("differential"))]
    jobs += [delayed(row)(peer, aim) for peer in PEERS for aim in ("settling", "bends", "delay")]
    table(
        "Trackers on 60 bases: mean / worst",
        ("Tracker", "Tuned for", "Gains", "Settling", "Error in bends", "Fails at a delay of"),
        Parallel(2, return_as="generator")(jobs),
    )
