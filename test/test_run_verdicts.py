"""A run's verdict is the same from the simulator, its file and its report."""

import pytest

from ccm_sim import simulate
from ccm_synthesis import Model, synthesize
from support.commands import ccm


def swapping(start, **reference):
    """Two discs whose references are 2 m apart. From `start`, the first may cross the second."""
    disc = {"states": ["x", "y"], "inputs": ["u", "v"], "dynamics": {"x": "u", "y": "v"}}
    agents = {
        "a": {"initial": {"x": start}, "reference": reference},
        "b": {"initial": {"x": 2}, "reference": {"initial": {"x": 2}}},
    }
    agents = {name: {"type": "disc", "neighbours": [], **own} for name, own in agents.items()}
    return Model(rate=1, types={"disc": disc | {"radius": 0.3}}, agents=agents)


@pytest.mark.parametrize(("start", "status"), [(-1, 0), (4, 1)])
def test_robots_that_touch_fail_the_run_and_its_report(tmp_path, start, status):
    synthesize(swapping(start)).save(design := tmp_path / "design.json")
    assert simulate(design).passed == (not status)
    said = ccm("simulate", design, "--csv", tmp_path / "run.csv", status=status)
    reported = ccm("report", tmp_path / "run.csv", "--check", status=status)
    for result in (said, reported, ccm("report", tmp_path / "run.csv")):
        assert ("failed: a touches b" in result.stdout + result.stderr) == bool(status)


@pytest.mark.parametrize(("duration", "is_cut"), [(3, True), (8, False)])
def test_a_plan_that_was_cut_off_says_so(tmp_path, duration, is_cut):
    (path := tmp_path / "path.csv").write_text(
        "t,x,y\n" + "".join(f"{t},0,{t}\n" for t in range(9))
    )
    synthesize(swapping(0, file=str(path))).save(design := tmp_path / "design.json")
    said = ccm("simulate", design, "--duration", duration, "--csv", tmp_path / "run.csv")
    for result in (said, ccm("report", tmp_path / "run.csv")):
        assert ("the plan was cut off at 3 s of its 8 s" in result.stdout) == is_cut


def test_a_name_in_chinese_is_plotted_with_no_warning(tmp_path):
    kind = {"states": ["位置"], "inputs": ["速度"], "dynamics": {"位置": "速度"}}
    members = {"type": "t", "count": 1, "topology": "path", "initial": {"位置": 1}}
    Model(name="机器人", rate=1, types={"t": kind}, fleet=members).save(tmp_path / "model.yaml")
    ccm("synthesize", "model.yaml", "-o", "design.json", cwd=tmp_path)
    plotted = ccm("simulate", "design.json", "--plot", "a.png", "--csv", "机器.csv", cwd=tmp_path)
    assert "Warning" not in plotted.stderr + ccm("report", "机器.csv", cwd=tmp_path).stderr
    assert (tmp_path / "a.png").stat().st_size
