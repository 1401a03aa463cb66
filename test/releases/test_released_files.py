"""Files that a release saved open whole, with the same verdicts and the same control inputs."""

import csv
import json
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

from ccm_core import Design
from ccm_core.internal import Share, content_of
from ccm_node_controller import Controller
from ccm_node_controller.internal import controller_for
from ccm_sim import simulate
from ccm_station.internal import load_bag, load_csv
from ccm_synthesis import Model, verify
from support.commands import ccm
from support.released import RELEASES, ROOT, recorded

DESIGNS = pytest.mark.parametrize(
    ("path", "then"),
    [
        pytest.param(ROOT / name, results, id=f"{release.name}: {name}")
        for release in RELEASES
        for name, results in recorded(release, "results").items()
    ],
)

verdict_of = cache(verify)


def saved_files(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: "/".join(path.parts[-3:]))


def design_behind(path):
    return path.parents[1] / "designs" / f"{path.name.partition('.')[0]}.json"


def assert_holds(now, then):
    """`now` may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)


def assert_same_steps(controller, agent, steps):
    own = [step for step in steps if step["agent"] == agent]
    assert own
    for step in own:
        controller.reset()
        np.testing.assert_allclose(controller.step(**step["given"]), step["input"], 1e-6, 1e-12)
        assert controller.report.energy == pytest.approx(step["energy"], rel=1e-6)
        assert controller.report.proved == step["proved"]


def columns_in(path):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def assert_is_the_run_in(run, path, scratch):
    run.save_csv(scratch / "again.csv")
    now = columns_in(scratch / "again.csv")
    for name, column in columns_in(path).items():
        np.testing.assert_allclose(now[name], column, 1e-6, 1e-9, err_msg=name)


@DESIGNS
def test_a_design_has_the_same_verdict(path, then):
    assert_holds(json.loads(json.dumps(asdict(verdict_of(path)))), then["verdict"])


@DESIGNS
def test_a_design_gives_the_same_inputs_under_the_same_id(path, then):
    design = Design.load(path)
    assert (content_of(design).design_id, design.max_period) == (
        then["design_id"],
        then["max_period"],
    )
    for agent in design.agents[:2]:
        assert_same_steps(Controller(design, agent), agent, then["steps"])


@saved_files("designs/*.json")
def test_a_design_and_its_model_are_saved_again_with_nothing_lost(path, tmp_path):
    document = json.loads(path.read_text())
    Design.load(path).save(tmp_path / "again.json")
    assert verify(tmp_path / "again.json") == verdict_of(path)
    assert json.loads((tmp_path / "again.json").read_text())["model"] == document["model"]
    for name, text in {
        "model.yaml": document["model"]["text"],
        **document["model"]["files"],
    }.items():
        (tmp_path / name).write_text(text)
    assert f"{len(document['agents'])} agents" in repr(Model.load(tmp_path / "model.yaml"))


@saved_files("shares/*.json")
def test_a_saved_share_gives_the_inputs_of_its_design(path):
    then = recorded(path.parents[1], "results")[str(design_behind(path).relative_to(ROOT))]
    share = Share.load(path)
    assert share.design_id == then["design_id"]
    assert share.law.drive == content_of(Design.load(design_behind(path))).law("robot1").drive
    assert_same_steps(controller_for(share), "robot1", then["steps"])


@saved_files("*/*.csv")
def test_a_csv_run_opens_whole(path, tmp_path):
    assert_is_the_run_in(load_csv(path), path, tmp_path)


@saved_files("demos/*.csv")
def test_a_bag_opens_as_it_did_then(path, tmp_path):
    """In ffe72cd that was as the simulator's own file. Later odometry is noisy."""
    read = path.parents[1] / "bags_as_read" / path.name
    assert_is_the_run_in(load_bag(path.with_suffix("")), read if read.exists() else path, tmp_path)


@pytest.mark.lengthy
@saved_files("demos/three_agent_moving*")
def test_a_report_is_made_from_a_saved_run(path, tmp_path):
    ccm("report", path, "-o", tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text().count("<tr><td>robot") == 3


@saved_files("simulations/*.csv")
def test_a_simulation_repeats_the_saved_one(path, tmp_path):
    duration, disturbance = columns_in(path)["t"][-1], path.name.split(".")[1]
    run = simulate(design_behind(path), duration, disturbance=disturbance)
    assert_is_the_run_in(run, path, tmp_path)
