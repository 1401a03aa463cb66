"""A convoy through the events of a field day, and what a team would measure of it."""

import functools
import math
import random
from dataclasses import dataclass, field

import numpy as np
import yaml
from scipy.spatial import KDTree

from ccm_core import Design
from ccm_core.internal import Mode, content_of, with_body_twist
from ccm_node_controller.internal import ControllerSettings, Supervisor
from ccm_planning.internal import references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet, World
from ccm_synthesis import Model, synthesize
from support.bases import KINDS, LIMITS, TRIO, network_with
from support.designs import solved_once

RADIUS, MOST_OFF_PATH = 0.15, 0.15


def convoy(kind="differential", **fleet):
    keys = yaml.safe_load(TRIO.with_name("convoy.yaml").read_text())
    keys["types"]["rover"]["base"] |= {"kind": kind, **KINDS[kind]}
    keys["fleet"] |= fleet
    return keys


@functools.cache
def convoy_design(kind="differential", gain="rho"):
    return Design.load(solved_once(f"convoy_{kind}", Model(**convoy(kind)), gain))


def limit_fraction(times, twists, is_feedback):
    """How near the commands came to a limit; 1 is at it. A safe command is zero at once."""
    shares = [0.0]
    for name, (low, high, acceleration) in LIMITS.items():
        values = np.array([twist[name] for twist in twists])
        slopes = np.abs(np.diff(values)) / np.maximum(np.diff(times), 1e-9) / acceleration
        shares += [*(values / low), *(values / high), *slopes[np.array(is_feedback[1:])]]
    return max(shares)


def least_gap(paths):
    """From edge to edge. `paths` has each robot's places, at the same times."""
    pairs = ((a, b) for k, a in enumerate(paths) for b in paths[:k])
    return min(np.hypot(*(a - b).T).min() for a, b in pairs) - 2 * RADIUS


@dataclass
class Trial:
    limit_fraction: float
    off_path: float
    gap: float
    is_finished: bool
    short_of_end: float
    """The most that any robot is from its last place in the plan."""
    holds: dict
    seconds: float
    log: list = field(repr=False)
    fleet: VirtualFleet = field(repr=False)

    def is_safe(self, most_off_path=MOST_OFF_PATH):
        return self.limit_fraction <= 1 + 1e-9 and self.off_path <= most_off_path and self.gap > 0

    @property
    def has_arrived(self):
        return self.is_finished and self.short_of_end <= MOST_OFF_PATH

    def passes(self, must_hold=False, most_off_path=MOST_OFF_PATH):
        """A robot that has lost its place or its base must hold, and name that cause."""
        causes = "was reset", "jumped", "odometry changed", "does not obey"
        is_held = any(cause in hold for hold in self.holds.values() for cause in causes)
        return self.is_safe(most_off_path) and (is_held if must_hold else self.has_arrived)


def run_convoy(
    events, seed=0, loss=0.0, seconds=12, kind="differential", keys=None, each=None, **settings
):
    """`each(fleet, time)` is called before every tick."""
    network = network_with(keys or convoy(kind))
    design = synthesize(Model(**keys)) if keys and "agents" in keys else convoy_design(kind)
    settings = SimulatorSettings(events="; ".join(events) or "resume at 0", seed=seed, **settings)
    fleet, chance, log = (
        VirtualFleet(content_of(design), network, settings, 0.01),
        random.Random(seed),
        [],
    )
    steps = {name: [] for name in network.agents}
    fleet.is_lost = lambda *_: chance.random() < loss
    fleet.report, fleet.resumes_at_start = log.append, False
    fleet.on_command = lambda time, name, decision: steps[name].append(
        (time, with_body_twist(decision.command), decision.is_feedback)
    )
    references = references_of(network, seconds)
    for time in fleet.ticks(references, seconds):
        assert time < 30 * seconds, "the run does not end"
        if each:
            each(fleet, time)
    run, parts = fleet.record(), fleet.world.indexing.states
    plan = np.array([references.at(t)[0].copy() for t in np.linspace(0, seconds, 2000)])
    paths = [track.states[:, :2] for track in run.agents.values()]
    planned = [plan[:, part][:, :2] for part in parts.values()]
    statuses = {name: robot.status(time + 1) for name, robot in fleet.supervisors.items()}
    return Trial(
        max(limit_fraction(*zip(*own, strict=True)) for own in steps.values()),
        max(KDTree(line).query(path)[0].max() for line, path in zip(planned, paths, strict=True)),
        least_gap(paths),
        fleet.scenario.coordinator.plan.is_finished,
        max(math.dist(line[-1], path[-1]) for line, path in zip(planned, paths, strict=True)),
        {name: s.hold for name, s in statuses.items() if s.mode == Mode.STOPPED},
        time,
        log,
        fleet,
    )


def random_events(seed):
    """One to four, which often overlap, with one resume at most.

    Returns them, and whether a robot must hold in the end, having lost its place.
    """
    draw, events, has_stop, is_lost = random.Random(seed), [], False, False
    kinds = ["block", "block", "silence", "stop", "restart", "other-model", "rewind", "jump"]
    for kind in draw.sample(kinds, draw.randint(1, 4)):
        robot, time = f"robot{draw.randint(1, 3)}", f"at {draw.uniform(2, 9):.2f}"
        span = f"for {draw.choice([draw.uniform(0.1, 1), draw.uniform(1, 12)]):.2f}"
        has_stop |= kind == "stop"
        if kind == "rewind":
            events.append(f"rewind {time} by {draw.uniform(0.05, 0.9):.2f}")
        elif kind == "jump":
            events.append(f"jump {robot} {time} by {draw.uniform(0.03, 0.1):.2f}")
        else:
            events.append(f"{kind} {robot * (kind in ('block', 'silence'))} {time} {span}")
    if is_lost := draw.random() < 0.2:
        robot, time = f"robot{draw.randint(1, 3)}", f"at {draw.uniform(2, 9):.2f}"
        # A resume would accept a large jump, but never a reset.
        is_jump = not has_stop and draw.random() < 0.5
        events.append(
            f"jump {robot} {time} by {draw.uniform(0.5, 5):.2f}"
            if is_jump
            else f"reset {robot} {time}"
        )
    return events, is_lost


def run_own_planner(block, resume, seconds):
    """One robot of the convoy, on references that run on a clock of their own and carry no plan.

    Returns the times, its places as complex numbers, its modes, and its share of the limits.
    """
    network = network_with(convoy(count=1))
    world = World(
        network, SimulatorSettings(events=f"block robot1 at {block[0]} for {block[1] - block[0]}")
    )
    world.restart()
    robot = Supervisor("robot1", ControllerSettings())
    robot.adopt(content_of(synthesize(Model(**convoy(count=1)))).share("robot1"))
    references, steps, has_resumed = references_of(network, seconds + 1), [], False
    while (time := world.stamp / 1e9) < seconds:
        stamp, now = world.stamp + 10**9, time + 1
        if world.is_at_row:
            robot.hear_reference(stamp + 1, *(part.tolist() for part in references.at(time)), now)
        if time >= resume and not has_resumed:
            has_resumed = True
            robot.resume(now)
        if fields := world.odometry.get("robot1"):
            robot.hear_odometry(stamp, fields, "odom", now)
            decision = robot.decide(now)
            world.plant.set_twist("robot1", twist := with_body_twist(decision.command))
            steps.append((time, complex(*world.plant.states[:2]), decision.mode, twist))
        world.step()
    times, places, modes, twists = map(np.array, zip(*steps, strict=True))
    return times, places, modes, limit_fraction(times, twists, modes <= Mode.FALLBACK)
