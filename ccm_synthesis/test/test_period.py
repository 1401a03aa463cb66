"""The period and the delay margin, against loops that are stepped here in time."""

import json

import numpy as np
import pytest
from scipy.linalg import expm

from ccm_core import Design, NoCertificateError
from ccm_node_controller import Controller
from ccm_planning.internal import load_network
from ccm_synthesis import Model, synthesize, verify
from support.models import fleet

SUBSTEPS = 20


def gains_of(design, size):
    """K of a linear design, from what its controllers answer to small errors."""
    zero, rows = dict.fromkeys(design.agents, np.zeros(size)), []
    for name in design.agents:
        controller = Controller(design, name)
        errors = [zero | {n: error} for n in design.agents for error in 1e-6 * np.eye(size)]
        rows.append([controller.step(states, zero, [0.0])[0] * 1e6 for states in errors])
    return np.array(rows)


def growth(a, b, k, period, delay, steps=1500):
    """By how much the loop grows over the second half of a run, with inputs held and late."""
    (n, m), late = b.shape, round(delay / period * SUBSTEPS)
    flow = expm(np.block([[a, b], [np.zeros((m, n + m))]]) * period / SUBSTEPS)[:n]
    x, u, sent, sizes = a @ np.random.default_rng(0).normal(size=n), np.zeros(m), {}, []
    for tick in range(steps * SUBSTEPS):
        if tick % SUBSTEPS == 0:
            sent[tick + late] = k @ x
            sizes.append(np.abs(x).max())
            if not 1e-100 < sizes[-1] < 1e100:
                return sizes[-1]
        u = sent.pop(tick, u)
        x = flow @ np.concatenate([x, u])
    return max(sizes[-steps // 4 :]) / max(sizes[steps // 4 : steps // 2])


def exchange(count, hubs, strength, **timing):
    """Agents that swap energy with their neighbours: a star, or else a path."""
    heard = {
        k: ([0] if k else list(range(1, count)))
        if hubs
        else [j for j in (k - 1, k + 1) if 0 <= j < count]
        for k in range(count)
    }
    signs = [1 if (k > 0 if hubs else k % 2) else -1 for k in range(count)]
    kind = {"states": ["x"], "inputs": ["u"], "parameters": {"k": 0}}
    kind["dynamics"] = {"x": "k*neighbour_sum(other.x) + u"}
    agents = {
        f"a{k}": {
            "type": "t",
            "neighbours": [f"a{j}" for j in heard[k]],
            "parameters": {"k": signs[k] * strength},
        }
        for k in range(count)
    }
    a = np.array(
        [[signs[k] * strength * (j in heard[k]) for j in range(count)] for k in range(count)]
    )
    return Model(rate=0.5, types={"t": kind}, agents=agents, **timing), a


@pytest.mark.parametrize(
    ("count", "hubs", "strength"), [(2, False, 450), (2, False, 3), (40, False, 20), (60, True, 20)]
)
def test_the_period_and_the_margin_suit_the_neighbours_motion(count, hubs, strength):
    model, a = exchange(count, hubs, strength)
    design = synthesize(model)
    period, margin, b, k = (
        design.max_period,
        design.delay_margin,
        np.eye(count),
        gains_of(design, 1),
    )
    assert margin >= period
    assert all(growth(a, b, k, period, delay, 400) < 1 for delay in (0, period, 0.97 * margin))
    assert growth(a, b, k, period, 1.3 * margin, 400) > 1
    assert growth(a, b, k, 2.6 * period, 3.2 * period, 400) > 1


def test_the_platoon_stands_a_period_of_delay_and_its_margin(solved, examples):
    design = Design.load(solved("platoon_formation", "neighbour"))
    agents = load_network(examples / "platoon_formation.yaml").agents.values()
    masses, drags = (
        np.array([float(a.kind.parameters[p]) for a in agents]) for p in ("mass", "drag")
    )
    a = np.kron(np.eye(4), [[0, 1], [0, 0]]) - np.kron(
        np.diag(30 * drags / masses), [[0, 0], [0, 1]]
    )
    loop = a, np.kron(np.diag(1 / masses), [[0], [1]]), gains_of(design, 2), design.max_period
    assert growth(*loop, design.max_period) < 0.01
    assert growth(*loop, design.delay_margin) < 1 < growth(*loop, 1.5 * design.delay_margin)


@pytest.mark.timed
@pytest.mark.slow
def test_a_stated_period_must_suit_the_neighbours_motion_too():
    with pytest.raises(
        NoCertificateError, match=r"stand a period of 0\.01 s(.|\n)*does with a period of 0\.00"
    ):
        synthesize(exchange(2, False, 450, period=0.01)[0])


def test_a_margin_of_many_periods_is_that_of_an_integrator():
    design = synthesize(fleet({"x": "u"}, period=0.001))
    gain = -gains_of(design, 1)[0, 0]
    assert 0.8 < design.delay_margin / (np.pi / 2 / gain) <= 1


def edited(path, scratch, change):
    document = json.loads(path.read_text())
    change(document)
    (scratch / "edited.json").write_text(json.dumps(document))
    return verify(scratch / "edited.json")


def times(factor):
    return lambda document: [
        law.update(max_period=law["max_period"] * factor) for law in document["laws"]
    ]


@pytest.mark.parametrize("name", ["three_agent", "platoon"])
def test_an_edited_period_or_margin_is_refused(solved, tmp_path, name):
    path = solved(name)
    assert "max_period" in edited(path, tmp_path, times(2.1)).problem
    assert edited(path, tmp_path, times(0.5)).max_period == Design.load(path).max_period / 2
    longer = edited(path, tmp_path, lambda d: d.update(delay_margin=1.5 * d["delay_margin"]))
    assert "delay margin" in longer.problem


def test_a_file_with_no_margin_keeps_its_proof_and_learns_its_period(saved, tmp_path):
    path = saved("platoon_formation")
    verdict, design = verify(path), Design.load(path)
    assert verdict.certified
    assert design.delay_margin is None
    assert verdict.max_period < design.max_period
    assert verdict.delay_margin >= verdict.max_period
    assert f"use at most {verdict.max_period:g} s" in verdict.notes[-1]
    assert "max_period" in edited(path, tmp_path, times(3)).problem
