"""Sets what ccm says of one generated model against the oracle, and against the true plant."""

import json
import math
import re
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
import yaml

from ccm_core import Design, InputError, NoCertificateError, RunError
from ccm_node_controller import Controller
from ccm_synthesis import Model, synthesize, verify
from support.crossing.models import crossed_model
from support.crossing.oracle import OPEN, OPEN_INPUT, Feedback, Plant, has_constant_metric

_POINTS = 40  # at which the inequality is checked
_RUNS = 4
_STEPS = 25  # in each run
_INSTANT = 1e-4  # of the longest period: a step that stands for continuous feedback


@dataclass
class Audit:
    seed: int
    outcome: str
    """`certified`, a refusal's reason, or `bad input`."""
    words: str = ""
    checks: Counter = field(default_factory=Counter)


def audit(seed, folder, time_limit=30, takes_advice=False):
    """Raises `AssertionError` if a claim is false, and whatever else ccm should not raise."""
    keys, options, _ = crossed_model(seed)
    found, options["time_limit"] = Audit(seed, "certified"), time_limit
    try:
        design = synthesize(Model(**keys), **options)
    except InputError as error:
        return Audit(seed, "bad input", str(error))
    except NoCertificateError as refusal:
        found.outcome, found.words = refusal.reason, str(refusal)
        if refusal.reason == "none_exists":
            check_witness(keys, refusal.witness)
            found.checks["witnesses"] += 1
        for changed, flags in advised(keys, str(refusal)) if takes_advice else ():
            synthesize(Model(**changed), **options | flags | {"time_limit": 300})
            found.checks["pieces of advice"] += 1
        return found
    design.save(path := folder / f"{seed}.json")
    found.checks = check_design(keys, path, seed)
    return found


def advised(keys, message):
    """Each piece of advice, pasted as a user would: the keys, and the options."""
    for rate in re.findall(r"Try --rate ([\d.e-]+)", message):
        yield keys, {"rate": float(rate)}
    for line in re.findall(r"(?:is proved|This rate does with .*? s): (.*)", message):
        changed = deepcopy(keys)
        for path, value in (
            next(iter(yaml.safe_load(entry).items())) for entry in line.split("; ")
        ):
            place = changed
            for key in path.split(".")[:-1]:
                place = place[key]
            place[path.split(".")[-1]] = value
        yield changed, {}


def check_witness(keys, witness):
    plant, random = Plant(keys), np.random.default_rng(0)
    x, u = plant.sample(random), np.zeros(plant.limits.shape[1]).clip(*plant.limits)
    for name, states in witness["states"].items():
        x[plant.states[name]] = list(states.values())
    u[plant.inputs[witness["agent"]]] = list(witness["inputs"].values())
    assert plant.allows(x), "the witness is outside the premises"
    assert np.allclose(u, u.clip(*plant.limits)), "the witness needs an input past its limits"
    assert np.abs(plant.rates(x, u)[plant.states[witness["agent"]]]).max() < 1e-9
    points = [(x, u), *((plant.sample(random), u) for _ in range(10))]
    assert not has_constant_metric(plant, keys["rate"], points), "a constant metric exists"


def check_design(keys, path, seed):
    design, verdict = Design.load(path), verify(path)
    assert verdict.certified, verdict.problem
    plant, random = Plant(keys), np.random.default_rng(seed)
    feedback = Feedback(plant, json.loads(path.read_text()))
    claims = {name: entry for entry in verdict.robots for name in entry["agents"]}
    for name, own in plant.types.items():  # a proof by sums of squares does without this premise
        plant.types[name] = own | {"relative_region": claims[name]["relative_region"]}
    coupled = [name for name in claims if claims[name]["is_coupled"]]
    groups = [[name] for name in claims if name not in coupled] + [coupled] * bool(coupled)
    _check_inequality(plant, feedback, claims, groups, random)
    checks, loop = Counter(points=_POINTS), _Loop(plant, design)
    for _ in range(_RUNS):
        checks["instants"] += _check_run(
            loop, feedback, random, _INSTANT * design.max_period, 2, design.rate * 0.99
        )
        if verdict.sampled_rate:
            checks["held steps"] += _check_run(
                loop, feedback, random, keys["period"], _STEPS, verdict.sampled_rate
            )
    if verdict.tubes:
        checks["disturbed steps"] += _check_tubes(
            loop, verdict.tubes, random, design.max_period / 4
        )
    return checks


def _check_inequality(plant, feedback, claims, groups, random):
    """At the inputs that the theorem allows, the rate and the overshoot are as it says."""
    ranges = [claims[n]["input_ranges"][u] for n, own in plant.types.items() for u in own["inputs"]]
    low, high = np.array([ends or (-OPEN_INPUT, OPEN_INPUT) for ends in ranges]).reshape(-1, 2).T
    extremes = {name: [] for name in claims}
    for _ in range(_POINTS):
        x, u = plant.sample(random), np.where(random.random(len(low)) < 0.5, low, high)
        for group, rate in zip(groups, feedback.rates_at(x, u, groups), strict=True):
            assert rate >= min(claims[name]["rate"] for name in group) * (1 - 1e-6), (rate, x, u)
        w = feedback.whole_w(x).real
        for name, part in plant.states.items():
            extremes[name] += np.linalg.eigvalsh(w[part, part]).tolist()
    for group in groups:
        values = [value for name in group for value in extremes[name]]
        overshoot = max(claims[name]["overshoot"] or math.inf for name in group)
        assert min(values) > 0 and max(values) <= min(values) * overshoot**2


class _Loop:
    """The real controllers, given the states as their odometry would give them."""

    def __init__(self, plant, design):
        self.plant = plant
        self.controllers = {n: Controller(design, n, tolerance=1e-12) for n in plant.agents}
        kinds = plant.types.items()
        yaws = ((name, own["odometry"]["yaw"]) for name, own in kinds if "odometry" in own)
        self._headings = [plant.place(*yaw) for yaw in yaws]

    def start(self, random):
        """A reference inside the region, and an input under which it moves little."""
        for controller in self.controllers.values():
            controller.reset()
        plant = self.plant
        reference, idle = plant.sample(random, 0.7), np.zeros(plant.limits.shape[1])
        still = -np.linalg.pinv(plant.linearised(reference, idle)[1]) @ plant.rates(reference, idle)
        return reference, (still + random.uniform(-0.2, 0.2, len(idle))).clip(*plant.limits)

    def step(self, x, reference, feedforward):
        """The inputs, each robot's energy, and whether every robot calls its step proved."""
        plant, measured = self.plant, x.copy()
        measured[self._headings] = (x[self._headings] + math.pi) % math.tau - math.pi
        states, targets = (
            {n: v[p] for n, p in plant.states.items()} for v in (measured, reference)
        )
        inputs = [
            controller.step(states, targets, feedforward[plant.inputs[name]])
            for name, controller in self.controllers.items()
        ]
        reports = {name: controller.report for name, controller in self.controllers.items()}
        energies = {name: report.energy for name, report in reports.items()}
        return np.hstack(inputs), energies, all(report.proved for report in reports.values())


def _check_run(loop, feedback, random, period, steps, rate):
    """Between two steps that are called proved, the energy falls at the rate. Counts such pairs."""
    plant, (reference, feedforward) = loop.plant, loop.start(random)
    spans = np.ptp(plant.region.clip(-OPEN, OPEN), axis=0)
    x = reference + spans * random.choice((0.01, 0.1, 0.3)) * random.uniform(-1, 1, len(spans))
    count, before = 0, None
    for _ in range(steps):
        try:
            u, energies, is_proved = loop.step(x, reference, feedforward)
        except RunError:
            assert not (plant.allows(x) and plant.allows(reference)), "no input inside the region"
            break
        energy = feedback.energy(energies, x - reference)
        if is_proved:
            assert plant.allows(x, 1e-6) and plant.allows(reference, 1e-6), "proved outside"
            chord = feedback.chord_energy(reference, x)
            assert sum(energies.values()) <= chord * (1 + 1e-4), "not a geodesic"
        if is_proved and before:
            assert energy <= before * (math.exp(-2 * rate * period) + 1e-10), (energy, before, x)
            count += 1
        before = energy * is_proved * (energy > 1e-14)
        x, reference = plant.advanced(x, u, period), plant.advanced(reference, feedforward, period)
        if not np.abs(np.r_[x, reference]).max() < 100:
            break
    return count


def _check_tubes(loop, tubes, random, period):
    """From the reference, under the largest push, for as long as every step is proved."""
    plant, (reference, feedforward) = loop.plant, loop.start(random)
    x, push = reference, random.choice((-1, 1))
    radii = np.array([radius for name in plant.agents for radius in tubes[name].values()])
    for count in range(4 * _STEPS):
        u, _, is_proved = loop.step(x, reference, feedforward)
        if not is_proved:
            return count
        assert (np.abs(x - reference) <= 1.05 * radii + 1e-9).all(), "outside the tube"
        x = plant.advanced(x, u, period, push, 1)
        reference = plant.advanced(reference, feedforward, period, 0, 1)
    return 4 * _STEPS
