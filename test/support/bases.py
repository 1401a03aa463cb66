"""Seeded runs of one design on many realistic bases, through the controller node's own rules."""

import functools
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml

from ccm_core import Design
from ccm_core.internal import Mode, content_of, with_body_twist
from ccm_model.internal import parse_with_files
from ccm_planning.internal import references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet, World
from ccm_station.internal import BaseRecording, DriveSettings, GentleDrive
from ccm_synthesis import Model
from support.designs import solved_once

TRIO = Path(__file__).parents[2] / "examples" / "field_trio.yaml"
KINDS = {
    "differential": {},
    "omnidirectional": {},
    "ackermann": {"wheelbase": 0.33, "steering": 0.5},
}
LIMITS = {"linear_x": (-0.3, 0.6, 1), "linear_y": (-0.3, 0.3, 1), "angular_z": (-1.5, 1.5, 3)}
"""field_trio's, as its data sheet gives them: the least, the most and the acceleration."""
SETTLED_SECONDS = 7
NEAR = 0.02
STEADY_SECONDS = 2


def trio(kind="differential", **fleet):
    """The keys of field_trio, for a kind of base."""
    keys = yaml.safe_load(TRIO.read_text())
    keys["types"]["rover"]["base"] |= {"kind": kind, **KINDS[kind]}
    keys["fleet"] |= fleet
    return keys


@functools.cache
def trio_design(kind):
    return Design.load(solved_once(f"trio_{kind}", Model(**trio(kind)), "auto"))


def network_with(keys, files=None):
    return parse_with_files(yaml.safe_dump(keys), "the model", files or {})


def _eased(times, knots):
    """Through (time, value) pairs, with no kink."""
    at, values = np.array(knots, dtype=float).T
    place = np.interp(times, at, np.arange(len(at)))
    share = place % 1
    return np.interp(place - share + share**2 * (3 - 2 * share), np.arange(len(at)), values)


def path_file(times, speed, turn_rate):
    """A CSV file of three robots' poses, 2 m apart, from speeds on a grid of 1 ms."""
    heading = np.cumsum(turn_rate) / 1000
    x, y = (np.cumsum(speed * along(heading)) / 1000 for along in (np.cos, np.sin))
    columns = {"t": times}
    for i in (1, 2, 3):
        columns |= {f"robot{i}.x": x, f"robot{i}.y": y + 2 * i, f"robot{i}.theta": heading}
    rows = np.column_stack(list(columns.values()))[::50]
    return "\n".join([",".join(columns), *(",".join(f"{v:.9f}" for v in row) for row in rows)])


def _on_path(kind, text):
    initial = {"x": -0.18, "y": "2*i - 0.24"}
    return network_with(trio(kind, initial=initial, reference="path.csv"), {"path.csv": text})


def manoeuvres(kind):
    """Drive, stop, turn on the spot by 1.75 rad if the base can, reverse in a bend and stop."""
    times = np.arange(30001) / 1000
    speed = _eased(
        times, [(0, 0.35), (8, 0.35), (10.5, 0), (18, 0), (20, -0.2), (25, -0.2), (27, 0), (31, 0)]
    )
    spin = _eased(times, [(0, 0), (12, 0), (14, 0.7), (14.5, 0.7), (16.5, 0), (31, 0)])
    return _on_path(kind, path_file(times, speed, 0.4 * speed + spin * (kind != "ackermann")))


def slalom(kind):
    """At 0.4 m/s, through bends of 0.8 m radius to the left and right."""
    times = np.arange(24001) / 1000
    return _on_path(kind, path_file(times, 0.4 + 0 * times, 0.5 * np.sin(times * math.tau / 8)))


@functools.cache
def scenario(name, kind):
    """The network, its references and the duration."""
    paths = {"manoeuvres": manoeuvres, "slalom": slalom}
    network = paths[name](kind) if name in paths else network_with(trio(kind))
    seconds = {"circles": 14, "long circles": 30, "manoeuvres": 30, "slalom": 22}[name]
    references = references_of(network, seconds + 5 * (name not in paths))
    references.at = functools.cache(references.at)
    return network, references, seconds


@dataclass
class Outcome:
    """The worst over some bases."""

    bases: int = 0
    error: float = 0.0
    """In metres, after settling."""
    ripple: float = 0.0
    """From peak to peak, after settling: of the error in speed throughout, and of the commanded
    speed wherever the reference's has been steady for a while."""
    limit_fraction: float = 0.0
    """How near any command came to a limit; 1 is at it."""
    proved: float = 1.0
    """The share of steps, from the first at which the robot was near its path."""
    settling: list = field(default_factory=list)
    """For each base, the seconds after which it stayed within 1 cm."""
    alarms: set = field(default_factory=set)
    """What the robots' checks of their models had to say."""

    def passes(self):
        limits_hold = self.limit_fraction <= 1 + 1e-9
        is_proved = self.proved >= 0.99 and not self.alarms
        return self.error < 0.01 and self.ripple < 0.02 and limits_hold and is_proved

    def add(self, times, track, steps):
        """`steps` are a robot's commands: (time, twist, whether it was proved)."""
        at, twists, proved = zip(*steps, strict=True)
        at, errors, self.bases = np.array(at), position_errors(track), self.bases + 1
        self.error = max(self.error, errors[times >= SETTLED_SECONDS].max())
        self.settling.append(times[errors > 0.01].max(initial=0))
        near = times[errors <= NEAR].min(initial=times[-1] - 1)
        self.proved = min(self.proved, np.mean(np.array(proved)[at >= near]))
        for name, (low, high, acceleration) in LIMITS.items():
            values = np.array([twist[name] for twist in twists])
            slopes = np.abs(np.diff(values) / np.diff(at)) / acceleration
            self.limit_fraction = max(
                self.limit_fraction, *(values / low), *(values / high), *slopes
            )
        wanted = track.references[:, 3]
        last_change = np.maximum.accumulate(times * (np.abs(np.gradient(wanted, times)) > 1e-3))
        is_steady = np.interp(at, times, times - last_change) > STEADY_SECONDS
        excess = [twist["linear_x"] for twist in twists] - np.interp(at, times, wanted)
        swings = (
            (track.states[:, 3] - wanted)[times >= SETTLED_SECONDS],
            excess[is_steady & (at >= SETTLED_SECONDS)],
        )
        self.ripple = max(self.ripple, *(np.ptp(swing) for swing in swings if len(swing)))


def alarm_of(supervisor):
    """What the robot's check of its model has to say at present."""
    driver = supervisor._driver
    return driver.check.fault or driver.check.doubt or driver.remark


def fleet_on_bases(design, network, **settings):
    """The fleet, and for each robot a list that fills with (time, twist, proved)."""
    fleet = VirtualFleet(content_of(design), network, SimulatorSettings(**settings), 0.01)
    steps, fleet.alarms = {name: [] for name in network.agents}, set()

    def note(time, name, decision):
        fleet.alarms |= {alarm_of(fleet.robots[name].supervisor)} - {""}
        steps[name].append(
            (time, with_body_twist(decision.command), decision.mode == Mode.TRACKING)
        )

    fleet.on_command = note
    return fleet, steps


def position_errors(track):
    return np.hypot(*(track.states - track.references)[:, :2].T)


def run_on_bases(design, kind, name, seeds, seconds=None, **settings):
    """Each seed gives three bases. The design is field_trio's, for that kind of base."""
    (network, references, whole), outcome = scenario(name, kind), Outcome()
    for seed in seeds:
        fleet, steps = fleet_on_bases(design, network, seed=seed, **settings)
        run = fleet.run(references, seconds or whole)
        outcome.alarms |= fleet.alarms
        for robot, track in run.agents.items():
            outcome.add(run.times, track, steps[robot])
    return outcome


def driven_traces(kind, seed, drive=None, **settings):
    """Three bases through the test drive: (what was recorded, what is true) for each."""
    world = World(network_with(trio(kind)), SimulatorSettings(seed=seed, **settings))
    world.restart()
    pattern = GentleDrive(DriveSettings(sideways=kind == "omnidirectional", **(drive or {})))
    sent, heard = [], {name: [] for name in world.timings}
    while (time := world.stamp / 1e9) < pattern.seconds:
        for name, fields in world.odometry.items():
            heard[name].append([time, *(fields[field] for field in ("x", "y", "yaw", *LIMITS))])
        if world.is_at_row:
            sent.append([time, *(twist := pattern.twist(time)).values()])
            for name in heard:
                world.plant.set_twist(name, twist)
        world.step()
    sent = np.array(sent)
    for name, rows in heard.items():
        times, poses, twists = np.hsplit(np.array(rows), [1, 4])
        yield (
            BaseRecording(name, sent[:, 0], sent[:, 1:], times[:, 0], poses, twists),
            world.timings[name],
        )
