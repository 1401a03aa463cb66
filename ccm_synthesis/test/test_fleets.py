"""Kinds that are not coupled: solved apart, remembered, and checked as one design."""

import json
import os
from pathlib import Path

import pytest

from ccm_core import NoCertificateError
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify


def kind(dynamics):
    return {"states": list(dynamics), "inputs": ["u"], "dynamics": dynamics}


def mixed(pull="sin(x)", rate=0.5):
    types = {
        "swing": kind({"x": "v", "v": f"{pull} + u"}),
        "chain": kind({"x": "u + neighbour_sum(other.x)"}),
    }
    agents = {
        "a": {"type": "swing", "neighbours": ["b"], "initial": {"x": 1}},
        "b": {"type": "chain", "neighbours": ["c"], "initial": {"x": 1}},
        "c": {"type": "chain", "neighbours": ["b"]},
    }
    return Model(rate=rate, types=types, agents=agents)


def solved_for(model, **options):
    lines = []
    design = synthesize(model, progress=lines.append, **options)
    assert verify(design).certified
    return {line[0] for line in lines if ": solving" in line}


def test_only_what_changed_is_solved_again():
    assert solved_for(mixed()) == {"a", "b"}
    assert solved_for(mixed()) == set()
    assert solved_for(mixed("2*sin(x)")) == {"a"}
    assert solved_for(mixed(rate=0.6)) == solved_for(mixed(), fresh=True) == {"a", "b"}


@pytest.mark.parametrize(
    "damage", [lambda _: "{", lambda text: text.replace('"W":[[0,0,', '"W":[[1,0,')]
)
def test_a_damaged_entry_of_the_cache_is_solved_again(damage):
    solved_for(mixed())
    for path in Path(os.environ["CCM_CACHE"]).iterdir():
        path.write_text(damage(json.dumps(json.loads(path.read_text()), separators=(",", ":"))))
    assert solved_for(mixed()) == {"a", "b"}


def test_a_cache_that_cannot_be_written_costs_only_time(monkeypatch):
    monkeypatch.setenv("CCM_CACHE", f"{__file__}/below_a_file")
    assert solved_for(mixed()) == {"a", "b"}


def test_the_joined_design_runs_and_each_group_has_its_own_bounds():
    design = synthesize(mixed())
    swing, chain = verify(design).robots
    assert (swing["is_coupled"], chain["is_coupled"], chain["agents"]) == (False, True, ["b", "c"])
    assert chain["overshoot"] < 1.01 < swing["overshoot"] == verify(design).overshoot
    assert simulate(design).passed


def test_one_kind_with_no_metric_refuses_the_fleet():
    types = {"good": kind({"x": "u"}), "bad": kind({"x": "-x/4", "y": "u"})}
    agents = {name: {"type": name, "neighbours": []} for name in types}
    with pytest.raises(NoCertificateError, match=r"none exists(.|\n)*Try --rate 0\.22") as caught:
        synthesize(Model(rate=0.5, types=types, agents=agents))
    assert caught.value.witness["agent"] == "bad"


def couple(data):
    model = data["model"]
    model["text"] = model["text"].replace("sin(x) + u", "sin(x) + u + neighbour_sum(9*other.x)")
    data.pop("self_contained", None)


def give_a_gain(data):
    link = next(link for link in data["links"] if link["listener"] != link["heard"])
    count = sum(len(data["laws"][link[side]]["features"]) for side in ("listener", "heard"))
    link["rho"] = [[0, 0, [0] * count, 1.0]]


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (lambda data: data["proof"]["parts"].pop(), "do not have each law once"),
        (lambda data: data["proof"]["parts"][0]["laws"].append(1), "do not have each law once"),
        (lambda data: data.update(rate=0.6), "not at the design's rate"),
        (lambda data: data["proof"]["parts"][0].update(rate=5), "inequality of a"),
        (couple, "a depends on b"),
        (give_a_gain, "a depends on b"),
    ],
)
def test_parts_that_do_not_prove_the_whole_are_refused(tmp_path, edit, problem):
    synthesize(mixed()).save(path := tmp_path / "design.json")
    edit(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data))
    assert problem in verify(path).problem
