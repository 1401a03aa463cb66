"""What is said of a run: who failed, what is warned of, and what is called proved."""

import functools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from ccm_core import Design
from ccm_core.internal import DesignData, Mode, content_of
from ccm_planning.internal import references_of
from ccm_sim import simulate
from ccm_sim._offline import coverage
from ccm_sim._offline.loop import ClosedLoop
from ccm_sim._offline.virtual_fleet import VirtualFleet
from ccm_sim._settings import SimulatorSettings
from ccm_station.internal import load_csv, summary
from ccm_synthesis import Model, synthesize, verify
from support.models import fleet
from support.released import ROOT

pytestmark = pytest.mark.lengthy

CASES = ROOT / "test" / "data" / "verdicts"


@functools.cache
def case(name):
    """A saved design for one of the models there."""
    return Design.load(CASES / f"{name}.json")


@functools.cache
def usual_run(name):
    return simulate(case(name), period=0.1 if name == "far_start" else None)


def run_at(design, period, duration=10.0, **initial):
    """At any period, however long for the gains."""
    loop = ClosedLoop(content_of(design))
    references, times = references_of(loop.network, duration), np.arange(0, duration + 1e-9, period)
    run = loop.run(references, times, loop.start_with(initial))
    return loop.evaluated(run, references, SimulatorSettings())


def saved_again(run, folder):
    run.save_csv(folder / "run.csv")
    return load_csv(folder / "run.csv")


@pytest.mark.parametrize(("duration", "large"), [(3, 1.0), (10, 1.0), (10, 1e6)])
def test_a_small_robots_divergence_is_not_hidden_by_a_large_error(tmp_path, duration, large):
    run = run_at(case("hidden_divergence"), 0.01, duration, c=[large])
    assert (sorted(run.failures), run.passed) == (["a", "b"], False)
    assert saved_again(run, tmp_path).failures == run.failures
    text = "\n".join(summary(run))
    assert ("failed: a " in text, "measured rate" in text, "stayed under" in text) == (1, 0, 0)


def test_nor_by_that_of_a_robot_that_is_coupled_to_it():
    keys = {"states": ["x"], "inputs": ["u"], "parameters": {"k": 450}}
    types = {
        "p": keys | {"dynamics": {"x": "k*neighbour_sum(other.x) + u"}},
        "q": keys | {"dynamics": {"x": "-x + neighbour_sum(other.x)/10 + u"}},
    }
    agents = {
        "a": {"type": "p", "neighbours": ["b"], "initial": {"x": 0.001}},
        "b": {"type": "p", "neighbours": ["a"], "parameters": {"k": -450}},
        "c": {"type": "q", "neighbours": ["a"], "initial": {"x": 1000}},
    }
    run = run_at(synthesize(Model(rate=0.5, types=types, agents=agents)), 0.01)
    assert sorted(run.failures) == ["a", "b"]


def test_a_design_passes_at_its_own_period_though_that_costs_some_of_the_rate(verdicts):
    run = simulate(synthesize(verdicts / "fast_exchange.yaml"), 8)
    assert run.energy[-1] > 2 * run.energy_bound[-1]
    assert run.passed


def test_a_breach_of_the_bound_fails_a_run_that_is_too_short_for_anything_else():
    run = run_at(case("hidden_divergence"), 0.01, 0.3, c=[0.0])
    assert ["every step was covered" in reason for reason in run.failures.values()] == [True]


def test_a_robot_that_circles_far_off_fails_and_one_in_its_transient_does_not():
    assert "does not converge" in usual_run("far_start").failures["robot1"]
    early = simulate(case("far_start"), 5, period=0.1)
    assert early.passed
    assert "too short to show convergence" in summary(early)[-1]


def test_a_robot_that_stays_within_a_millimetre_passes(tmp_path):
    run = usual_run("on_reference")
    assert (run.energy > 1.05 * run.energy_bound + 1e-4 * run.energy[0]).any()
    assert run.passed
    assert saved_again(run, tmp_path).passed


@pytest.mark.parametrize(("length", "time"), [(1, 1), (1000, 1), (0.001, 0.1)])
def test_the_verdict_does_not_depend_on_the_units(length, time):
    limits = {"u": [-length / time, length / time]}
    wave = {"reference": {"states": {"x": f"{0.2 * length}*sin(t/{time})"}}}
    model = fleet({"x": f"x/{time} + u"}, 0.5 / time, input_limits=limits, fleet=wave)
    design, options = synthesize(model), {"period": 0.02 * time}
    passes = [
        simulate(design, 10 * time, initial={"robot1": [start * length]}, **options).passed
        for start in (0, 1e-4, 0.7, 1.5)
    ]
    assert passes == [True, True, True, False]


def test_a_wave_that_is_still_passing_down_a_chain_is_no_divergence():
    link = {"states": ["x"], "dynamics": {"x": "-x + neighbour_sum(other.x)"}}
    agents = {f"r{k}": {"type": "t", "neighbours": [f"r{k - 1}"] * (k > 0)} for k in range(12)}
    design = synthesize(Model(rate=0.3, types={"t": link}, agents=agents))
    for duration in (1, 5, 10, 20):
        run = simulate(design, duration, period=0.02, initial={"r0": [1], "r9": [1e-6]})
        assert run.agents["r11"].states[-1] > 0
        assert run.passed, run.failures


@pytest.mark.parametrize("name", ["three_agent", "limits_and_disturbance"])
def test_random_starts_durations_and_disturbances_raise_no_alarm(saved, name):
    design, random = Design.load(saved(name)), np.random.default_rng(13)
    tracks = simulate(design, 0.1).agents
    for seed in range(6):
        size = random.choice([0, 1e-3, 0.05])
        initial = {
            agent: size * random.standard_normal(len(track.state_names)) * random.integers(2)
            for agent, track in tracks.items()
        }
        kinds = ["none"] if name == "three_agent" else ["none", "constant", "random"]
        options = {"initial": initial, "disturbance": str(random.choice(kinds)), "seed": seed}
        run = simulate(design, random.choice([0.02, 0.7, 3, 7]), **options)
        assert run.passed, (seed, run.failures)


@pytest.mark.parametrize("mishap", [{"noise": (0.05,)}, {"push_size": 1.0, "push_interval": 2.0}])
def test_noise_and_pushes_are_allowed_for_but_a_robot_that_is_left_off_is_not(mishap):
    loop = ClosedLoop(content_of(synthesize(fleet({"x": "-x + u"}, rate=2))))
    settings, references = SimulatorSettings(**mishap), references_of(loop.network, 8)
    run = VirtualFleet(loop.content, loop.network, settings, 0.02).run(references, 8)
    track = run.agents["robot1"]
    assert np.abs(track.states[-50:]).max() > 0.001
    assert loop.evaluated(run, references, settings).passed
    drifting = replace(track, states=track.states + run.times[:, None])
    assert not loop.evaluated(
        replace(run, agents={"robot1": drifting}), references, settings
    ).passed


def test_a_jump_in_the_odometry_leaves_its_robot_off_as_it_must(solved):
    run = simulate(solved("convoy"), 4, events=["jump robot1 at 1 by 0.5", "resume at 2"])
    track = run.agents["robot1"]
    assert np.hypot(*(track.states - track.references)[-1, :2]) > 0.4
    assert run.passed


def test_a_value_that_is_not_finite_fails_its_robot(saved, tmp_path):
    run = simulate(saved("three_agent"), 1)
    run.agents["robot2"].states[40, 1] = -math.inf
    expected = {"robot2": "has no finite y at t = 0.4 s"}
    assert run.failures == saved_again(run, tmp_path).failures == expected


def test_a_csv_file_with_only_the_released_columns_is_judged_too(tmp_path):
    runs = run_at(case("hidden_divergence"), 0.01), *map(usual_run, ("far_start", "on_reference"))
    found = []
    for run in runs:
        agents = {name: replace(track, allowance=None) for name, track in run.agents.items()}
        plain = saved_again(replace(run, agents=agents, sampling_energy=None), tmp_path)
        found.append(sorted(plain.failures))
    assert found == [["a", "b"], ["robot1"], []]


def test_the_worst_excursions_are_listed_however_short():
    pulses = "1.1*exp(-(t - 2)^2) + (1.5 + i/10)*exp(-((t - 6.037)/0.01)^2)"
    moving = {"reference": {"inputs": {"u": pulses}}}
    model = fleet({"x": "-x + u"}, count=10, input_limits={"u": [-1, 1]}, fleet=moving)
    warnings = simulate(synthesize(model), 8, period=0.1).warnings
    assert "robot10 leaves its input limits, furthest at t = 6.037 s: u = 2.5 " in warnings[0]
    assert ("robot3 leaves" in warnings[7], warnings[8]) == (True, "and 2 more, none worse")


def test_the_start_that_is_warned_of_is_the_one_that_is_run(saved):
    warnings = simulate(saved("three_agent"), 0.1, initial={"robot2": [5.5, 0, 14]}).warnings
    assert [line.split(": ")[1][:7] for line in warnings] == ["z = 14 ", "x = 5.5"]


def test_nothing_is_called_proved_of_a_design_that_verify_refuses(saved, tmp_path):
    document = json.loads(saved("limits_and_disturbance").read_text()) | {"rate": 0.9}
    design, said = Design(DesignData.from_text(json.dumps(document), "d")), []
    run = simulate(design, 1, warn=said.append)
    assert said == [f"not certified: {verify(design).problem}"]
    assert (run.problem, run.passed, run.tubes) == (verify(design).problem, False, {})
    assert np.isnan([run.rate, *run.energy_bound]).all()
    assert all((track.modes == Mode.UNPROVED).all() for track in run.agents.values())
    assert "proved" not in " ".join(summary(run)).replace(run.problem, "")
    assert not saved_again(run, tmp_path).passed


def test_a_design_is_checked_once(saved, monkeypatch):
    calls = []
    monkeypatch.setattr(coverage, "_VERDICTS", {})
    monkeypatch.setattr(coverage, "verify", lambda d: calls.append(d) or verify(d))
    assert all(simulate(saved("three_agent"), 0.1).passed for _ in range(3))
    assert len(calls) == 1
