"""The examples of real bases: their figures, their proofs, their quirks and their launch lines."""

import math
import re
import shlex
from collections import deque
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import yaml

from ccm._arguments import build_parser
from ccm._commands.models import new
from ccm._resources import model_path
from ccm_core.internal import Mode, check_parameters, topic_problem, values_from_text
from ccm_node_controller.internal import ControllerSettings
from ccm_planning.internal import load_network
from ccm_synthesis import synthesize, verify
from support.bases import network_with
from support.localisation import Drift, LocalisedFleet
from support.released.interface import survey

ROOT = Path(__file__).parents[1]


def wheels_within(top, track):
    """Each wheel has the top speed, so a base at that speed cannot turn."""

    def obeyed(twist):
        sides = (twist["linear_x"] + side * twist["angular_z"] * track / 2 for side in (-1, 1))
        left, right = (min(max(speed, -top), top) for speed in sides)
        return twist | {"linear_x": (left + right) / 2, "angular_z": (right - left) / track}

    return obeyed


def in_hundredths(obeyed):
    """turtlebot3_node cuts each command to a whole number of hundredths."""
    return lambda twist: obeyed({name: math.trunc(100 * v) / 100 for name, v in twist.items()})


class Averaged(Drift):
    """diff_drive_controller reports the mean of its last ten velocities."""

    def __call__(self, exact):
        found = super().__call__(exact)
        self.window = getattr(self, "window", deque(maxlen=10))
        self.window.append((found["linear_x"], found["angular_z"]))
        speed, turn_rate = np.mean(self.window, axis=0).tolist()
        return found | {"linear_x": speed, "angular_z": turn_rate}


class Vesc(Drift):
    """vesc_to_odom reports no speed under 0.05 m/s, and its turn is for a wheelbase of 0.25 m."""

    def __call__(self, exact):
        found = super().__call__(exact)
        is_slow = abs(found["linear_x"]) < 0.05
        return found | dict.fromkeys(("linear_x", "angular_z") * is_slow, 0.0)


FILTER = {"period": 0.025, "latency": 0.04, "thresholds": (0, 0), "noise": (0.01, 0.01)}
# What it makes of a twist, its odometry, the period of that, its localisation, and the most error.
QUIRKS = {
    "turtlebot3": (in_hundredths(wheels_within(0.22, 0.16)), Drift, 0.05, "tf", {}, 0.06),
    "turtlebot3_waffle": (in_hundredths(wheels_within(0.26, 0.287)), Drift, 0.05, "tf", {}, 0.06),
    "create3": (wheels_within(0.306, 0.233), Drift, 0.05, "amcl", {}, 0.06),
    "diff_drive_controller": (dict, Averaged, 0.1, "amcl", {}, 0.12),
    "f1tenth": (dict, lambda: Vesc(turning=0.3302 / 0.25), 0.02, "capture", FILTER, 0.12),
}


def driven(name, design, seed=0, seconds=20):
    obeyed, odometer, period, source, options, _ = QUIRKS[name]
    keys = yaml.safe_load(Path(model_path(name)).read_text())
    network = network_with(keys | {"fleet": keys["fleet"] | {"count": 1}})
    fleet = LocalisedFleet(design, network, source, seed=seed, base_period=(period,), **options)
    fleet.odometers["robot1"], set_twist = odometer(), fleet.world.plant.set_twist
    fleet.world.plant.set_twist = lambda robot, twist: set_twist(robot, obeyed(twist))
    return fleet.drive(seconds)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in QUIRKS if name != "turtlebot3_waffle"])
def test_each_is_proved_and_drives_a_base_with_its_quirks(name):
    design = synthesize(model_path(name))
    assert verify(design).certified
    fleet = driven(name, design)
    assert fleet.errors(8).max() < QUIRKS[name][-1]
    assert max(fleet.modes(1)) <= Mode.UNPROVED
    assert fleet.scenario.coordinator.plan.progress > 18


@pytest.mark.parametrize("name", QUIRKS)
def test_the_manual_shows_each_examples_own_base(name):
    (kind,) = yaml.safe_load(Path(model_path(name)).read_text())["types"].values()
    page = (ROOT / "docs/how-to/real-bases.md").read_text()
    (shown,) = re.findall(rf"^base: (\{{.*\}})  # {name}$", page, re.MULTILINE)
    assert yaml.safe_load(shown) == kind["base"]


@pytest.mark.parametrize("name", ["create3", "diff_drive_trip"])
def test_a_new_model_starts_from_an_example_with_its_files(name, tmp_path):
    new(build_parser().parse_args(["new", str(tmp_path / "mine.yaml"), "--example", name]))
    mine, example = (load_network(path) for path in (tmp_path / "mine.yaml", model_path(name)))
    assert (mine.text, mine.files) == (example.text, example.files)


def test_the_manuals_launch_lines_have_real_arguments_and_values():
    pages = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    lines = re.findall(r"^ros2 launch \w+ robot\.launch\.py (.*)", pages, re.MULTILINE)
    assert len(lines) >= 4
    offers = survey()["launch ccm_node_controller robot.launch.py"]["offers"]
    parameters = {spec.name for spec in fields(ControllerSettings)}
    for line in lines:
        given = dict(word.split(":=") for word in shlex.split(line, comments=True))
        assert given.pop("robot")
        assert {f"{name} = " for name in given} <= set(offers)
        texts = {name: text for name, text in given.items() if name in parameters}
        check_parameters(ControllerSettings, values_from_text(ControllerSettings, texts))
        assert not any(topic_problem(v) for k, v in given.items() if k.endswith("_topic"))
