import re

import pytest
import yaml

from ccm_core import NoCertificateError
from ccm_synthesis import Model, synthesize, verify
from ccm_synthesis._solvers import conic
from support.models import ANDRIEU_PRIEUR, COUPLED_X, fleet

pytestmark = pytest.mark.timed


def refusal(model, **options):
    with pytest.raises(NoCertificateError) as caught:
        synthesize(model, **options)
    return caught.value.reason, str(caught.value)


def test_an_unreachable_mode_is_located_and_a_rate_that_works_is_named(examples):
    reason, message = refusal(examples / "three_agent.yaml", rate=1.1)
    assert reason == "none_exists"
    assert re.search(r"robot\d can rest at x = .*mode in x, y .*decays at only 1\b", message)
    rate = float(re.search(r"--rate ([\d.]+)", message)[1])
    assert verify(synthesize(examples / "three_agent.yaml", rate=rate)).certified


@pytest.mark.slow
def test_a_robot_that_may_stand_still_gets_a_region_that_works(examples):
    keys = yaml.safe_load((examples / "diff_drive.yaml").read_text())
    keys["types"]["wheeled"]["region"]["v"] = [0, 0.6]
    reason, message = refusal(Model(**keys))
    assert reason == "none_exists"
    assert "v = 0," in message
    keys["types"]["wheeled"]["region"] = yaml.safe_load(re.search(r"region: (\{.*\})", message)[1])
    assert verify(synthesize(Model(**keys))).certified


def test_the_network_with_no_region_has_none_found_and_gets_a_region():
    reason, message = refusal(fleet(ANDRIEU_PRIEUR | {"x": COUPLED_X}, count=3))
    assert reason == "none_found"
    assert re.search(r"none found up to degree \d.*Try this region", message, re.DOTALL)


def test_a_solver_failure_is_not_taken_for_an_answer(monkeypatch, sos_only):
    def broken(*_, **__):
        raise RuntimeError

    monkeypatch.setattr(conic.cp.Problem, "solve", broken)
    reason, message = refusal(fleet({"x": "x + u"}))
    assert reason == "solver_failure"
    assert "says nothing of the model" in message


def test_a_wrong_answer_from_the_solver_gives_no_design(monkeypatch, sos_only):
    solve = conic.solve

    def careless(*arguments, **options):
        found = solve(*arguments, **options)
        return conic.Solution({k: v / 2 if k else v for k, v in found.values.items()}, found.grams)

    monkeypatch.setattr(conic, "solve", careless)
    assert refusal(fleet({"x": "x + u"}))[0] == "solver_failure"


def test_the_time_limit_ends_a_solve(examples):
    assert refusal(examples / "planar_quadrotor.yaml", time_limit=0.3)[0] == "time_limit"


def test_an_exception_from_progress_cancels(examples):
    def cancel(line):
        if "solving" in line:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        synthesize(examples / "three_agent.yaml", progress=cancel)
