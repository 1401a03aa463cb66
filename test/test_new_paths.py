"""A reference file is checked before any solve, and a new one needs none."""

import json
from dataclasses import replace

import pytest
import yaml

from ccm._fleet.options import FleetOptions
from ccm._fleet.processes import fleet_network
from ccm._fleet.sources import settled
from ccm_core import Design, InputError
from ccm_core.internal import content_of
from ccm_planning.internal import load_network, references_of
from ccm_sim import simulate
from ccm_station.internal import Coordinator, trajectory_of
from ccm_synthesis import synthesize, verify
from ccm_synthesis.internal import adapted
from support.commands import ccm

POINT = {
    "states": ["x", "y"],
    "inputs": ["u", "v"],
    "parameters": {"k": 1},
    "dynamics": {"x": "k*u", "y": "v"},
    "input_limits": {"u": [-1, 1], "v": [-1, 1]},
}


def abreast(speed, seconds=10):
    rows = (f"{t},{speed * t},0,{speed * t},1\n" for t in range(seconds + 1))
    return "t,a.x,a.y,b.x,b.y\n" + "".join(rows)


def write_model(folder, path=None, start=0.1, neighbours=(), rate=0.5, **keys):
    (folder / "path.csv").write_text(path or abreast(0.2))
    agents = {
        "a": {"type": "p", "initial": {"x": start}, "reference": "path.csv"},
        "b": {"type": "p", "initial": {"y": 1}, "reference": "path.csv"},
    }
    agents["b"]["neighbours"] = list(neighbours)
    document = {"rate": rate, "types": {"p": POINT | keys}, "agents": agents}
    (folder / "m.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return folder / "m.yaml"


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return synthesize(write_model(tmp_path_factory.mktemp("first")))


def solves(model, **options):
    lines = []
    synthesize(model, progress=lines.append, **options)
    return any(line.startswith("solving at") for line in lines)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (abreast(0.2).replace("0.4", "far", 1), r"path\.csv:4: .*'far'"),
        ("t,a.x,a.y,b.x,b.y\n0,0,0,4,0\n10,4,0,0,0\n", "the plan is refused: a and b .* t = 5 s"),
    ],
)
def test_a_bad_file_is_refused_before_any_solve(tmp_path, path, cause):
    lines = []
    with pytest.raises(InputError, match=cause):
        synthesize(write_model(tmp_path, path, radius=0.2), progress=lines.append)
    assert not any("solving" in line for line in lines)


def test_what_depends_on_the_reference_is_worked_out_again(design, tmp_path):
    lines, model = [], write_model(tmp_path, abreast(0.6, 7), start=0.3, radius=0.1)
    kept = synthesize(model, reuse=design, progress=lines.append)
    assert not any("solving" in line for line in lines)
    assert any("least separation is 0.800 m" in line for line in lines)
    before, after = verify(design), verify(kept)
    assert (after.certified, before.reference_span, after.reference_span) == (True, 10, 7)
    # The room of u has halved.
    assert after.max_initial_energy == pytest.approx(before.max_initial_energy / 4)
    assert content_of(kept).members["a"].radius == 0.1


def test_other_options_or_a_spoiled_proof_are_solved_anew(design, tmp_path):
    model, content = write_model(tmp_path), content_of(design)
    assert solves(model, reuse=design, gain_price=0.1)
    content.proof.value["bounds"]["upper 0"], upper = 1e-9, content.proof.value["bounds"]["upper 0"]
    spoiled = content.to_text()
    content.proof.value["bounds"]["upper 0"] = upper
    (tmp_path / "d.json").write_text(spoiled)
    assert solves(model, reuse=tmp_path / "d.json")
    assert not simulate(tmp_path / "d.json", 1, model=model).passed
    assert solves(model, reuse=Design(replace(content, rate=content.rate / 2)))
    assert not solves(model, reuse=Design(replace(content, options="")))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"dynamics": {"x": "k*u + y", "y": "v"}}, "dynamics of a"),
        ({"parameters": {"k": 2}}, "parameters of a"),
        ({"input_limits": {"u": [-2, 2], "v": [-1, 1]}}, "input_limits of a"),
        ({"region": {"x": [-9, 9]}}, "region of a"),
        ({"period": 0.1}, "period and delay of a"),
        ({"neighbours": ["a"]}, "neighbours of b"),
        ({"rate": 0.6}, "rate is 0.6"),
    ],
)
def test_a_model_that_needs_another_design_is_refused_by_name(design, tmp_path, change, named):
    with pytest.raises(InputError, match=named):
        simulate(design, model=write_model(tmp_path, **change))


def test_a_released_design_takes_new_starts_and_stays_certified(saved, tmp_path):
    content = content_of(Design.load(saved("diff_drive")))
    keys = yaml.safe_load(content.model_text)
    keys["agents"]["robot1"]["initial"] = {"x": 70, "y": 2, "theta": 1, "v": 0.4}
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    moved = adapted(content, tmp_path / "m.yaml", None)
    assert moved.members["robot1"].start == (70, 2, 1)
    assert verify(Design(moved)).certified


def test_robots_are_not_all_sent_along_one_line(saved, tmp_path):
    (tmp_path / "line.csv").write_text("t,x,y\n0,0,0\n10,4,0\n")
    with pytest.raises(InputError, match="robot1 and robot2 would be in one place"):
        simulate(saved("diff_drive"), path=tmp_path / "line.csv")


def test_a_run_follows_the_file_that_was_named_and_warns_of_a_stale_copy(design, tmp_path):
    model, saved, other = write_model(tmp_path, abreast(0.2, 6)), tmp_path / "d", tmp_path / "o.csv"
    design.save(saved)
    other.write_text(abreast(0.2, 8))
    for named, end, is_stale in (
        ({"design": saved}, 10, True),
        ({"design": saved, "model": model}, 6, False),
        ({"design": saved, "path": other}, 8, False),
        ({"model": model, "path": other}, 8, False),
    ):
        options, lines = FleetOptions(**{k: str(v) for k, v in named.items()}), []
        network = fleet_network(settled(options, tmp_path, lines.append))
        assert references_of(network, 0).end == end
        assert any("its own copy" in line for line in lines) == is_stale
    assert simulate(design, path=other).times[-1] == 8


def test_a_path_is_planned_once_unless_its_network_was_changed(tmp_path):
    network = load_network(write_model(tmp_path))
    plan = references_of(network, 0)
    assert references_of(load_network(tmp_path / "m.yaml"), 3) is plan
    swapped = replace(network, agents=dict(reversed(network.agents.items())))
    assert references_of(swapped, 0).at(0)[0] == pytest.approx([0, 1, 0, 0])
    assert references_of(load_network(write_model(tmp_path, abreast(0.2, 4))), 0).end == 4


@pytest.mark.slow
def test_the_commands_keep_the_proof_and_say_once_what_they_changed(design, tmp_path):
    design.save(tmp_path / "d.json")
    write_model(tmp_path, abreast(2))
    said = ccm("synthesize", "m.yaml", "-o", "d.json", cwd=tmp_path).stderr
    assert "solving" not in said
    assert json.loads((tmp_path / "d.json").read_text())["model"]["files"]["path.csv"] == abreast(2)
    for result in (ccm(command, "d.json", cwd=tmp_path) for command in ("verify", "simulate")):
        assert (result.stdout + result.stderr).count("times as long") == 1
    assert said.count("times as long") == 1
    assert "solving" in ccm("synthesize", "m.yaml", "-o", "d.json", "--fresh", cwd=tmp_path).stderr
    write_model(tmp_path, "t,x\n0,0\n1,far\n")
    assert "path.csv:3" in ccm("synthesize", "m.yaml", "-o", "e", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("path", "progress"),
    [
        (abreast(0.2, 20), 6),
        ("t,a.x,a.y,b.x,b.y\n0,1.2,0,1.2,1\n20,5,0,5,1\n", 0),
        (abreast(0.2, 5), 0),
    ],
    ids=["extended", "from where the robots are", "over by then"],
)
def test_a_running_fleet_begins_another_path_at_its_start(tmp_path, path, progress):
    old, new = (
        trajectory_of(load_network(write_model(tmp_path, text)), 0) for text in (None, path)
    )
    coordinator = Coordinator(old, lambda _: None)
    coordinator.awaits_robots = False
    for tick in range(61):
        coordinator.tick(tick / 10)
    coordinator.change(new, "")
    coordinator.tick(6.0)
    assert coordinator.trajectory is new
    assert coordinator.plan.progress == pytest.approx(progress, abs=0.11)
