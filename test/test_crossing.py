"""Generated models, audited by code that shares nothing with ccm."""

import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from ccm_node_controller import Controller
from ccm_synthesis import Model, synthesize, verify
from support.crossing import audit as auditing
from support.crossing.models import FEATURES, crossed_model
from support.crossing.oracle import Plant, has_constant_metric

pytestmark = pytest.mark.lengthy
QUICK = (0, 6, 8, 10, 11, 14, 17, 18, 21, 22, 23, 24, 44, 61, 162, 166, 169, 217, 248, 263)
MENDED = (537, 599, 1214)
REFUSED = (16, 84, 93, 127, 151, *(pytest.param(s, marks=pytest.mark.slow) for s in (505, 637)))


def test_the_quick_seeds_have_every_pair_of_features():
    pairs = {pair for seed in QUICK for pair in combinations(sorted(crossed_model(seed)[2]), 2)}
    assert pairs == set(combinations(sorted(FEATURES), 2))


@pytest.mark.parametrize("seed", (*QUICK, *MENDED))
def test_what_is_certified_is_true(seed, tmp_path):
    found = auditing.audit(seed, tmp_path, 900)
    assert found.outcome == "certified", found.words


@pytest.mark.parametrize("seed", REFUSED)
def test_none_exists_is_true_and_its_advice_works(seed, tmp_path):
    found = auditing.audit(seed, tmp_path, 900, takes_advice=True)
    assert found.checks["witnesses"] and found.checks["pieces of advice"]


@pytest.mark.slow
def test_a_large_exact_program_ends(tmp_path):
    assert auditing.audit(1913, tmp_path, 300).outcome == "certified"


def test_programs_that_are_too_large_do_not_make_a_model_bad_input(tmp_path):
    assert auditing.audit(695, tmp_path, 900).outcome == "none_found"


PENDULUM = {
    "rate": 0.5,
    "period": 0.02,
    "types": {
        "t": {
            "states": ["q", "w"],
            "inputs": ["u"],
            "dynamics": {"q": "w", "w": "sin(q) + u"},
            "region": {"q": [-1, 1], "w": [-2, 2]},
        }
    },
    "agents": {"a": {"type": "t", "neighbours": []}},
}


@pytest.fixture
def pendulum(tmp_path):
    synthesize(Model(**PENDULUM)).save(path := tmp_path / "design.json")
    assert auditing.check_design(PENDULUM, path, 0)["held steps"] > 20
    return path


def test_the_oracle_refuses_weaker_gains(pendulum, monkeypatch):
    verdict, data = verify(pendulum), json.loads(pendulum.read_text())
    for term in data["laws"][0]["Y"]:
        term[3] = float(Fraction(term[3])) / 4
    pendulum.write_text(json.dumps(data))
    monkeypatch.setattr(auditing, "verify", lambda _: verdict)
    with pytest.raises(AssertionError):
        auditing.check_design(PENDULUM, pendulum, 0)


def test_the_true_plant_shows_a_controller_that_only_claims_to_act(pendulum, monkeypatch):
    step = Controller.step
    monkeypatch.setattr(Controller, "step", lambda *given: 0 * step(*given) + given[3])
    with pytest.raises(AssertionError):
        auditing.check_design(PENDULUM, pendulum, 0)


def test_the_search_for_a_constant_metric_finds_one_that_exists():
    plant, random = Plant(PENDULUM), np.random.default_rng(0)
    assert has_constant_metric(plant, 0.5, [(plant.sample(random), np.zeros(1)) for _ in range(9)])
