"""What a refusal claims is so, and what it advises can be used."""

import re
import time

import pytest
import yaml

from ccm_core import InputError, NoCertificateError
from ccm_synthesis import synthesize
from ccm_synthesis._solvers import conic
from ccm_synthesis._sos import search
from support.models import fleet

pytestmark = pytest.mark.timed


def refusal(model, **options):
    with pytest.raises(NoCertificateError) as caught:
        synthesize(model, **options)
    return caught.value.reason, str(caught.value)


def test_a_badly_scaled_jacobian_is_no_witness(verdicts, no_advice):
    assert refusal(verdicts / "metric_exists.yaml")[0] == "none_found"


@pytest.mark.parametrize(
    ("dynamics", "region", "point"),
    [
        ({"x": "(x - 0.3)*(x + 7)", "y": "u"}, {"x": [0, 1]}, r"x = 0\.3, .* grows at 7\.3"),
        ({"x": "y^3", "y": "u"}, {"y": [-1, 2]}, "y = 0, .* does not decay"),
        ({"x": "y", "y": "cos(x)*u"}, {"x": [1, 2]}, r"x = 1\.571"),
        ({"x": "-x*exp(-1)", "y": "sin(y) + u"}, {"y": [0.2, 0.3]}, r"decays at only 0\.3679"),
        ({"x": "y - x/4", "y": "-x - y/4", "z": "u"}, {}, r"mode in x, y .* only 0\.25"),
    ],
)
def test_none_exists_names_an_exact_point(dynamics, region, point, no_advice):
    reason, message = refusal(fleet(dynamics, region=region))
    assert reason == "none_exists"
    assert re.search(point, message)


@pytest.mark.parametrize(
    "dynamics",
    [
        {"x": "x^2 + 1e-14", "y": "u"},  # it never quite rests
        {"x": "x + y^3 + y/1e14", "y": "u"},  # the input never quite loses its reach
    ],
)
def test_a_near_miss_is_no_witness(dynamics, no_advice):
    assert (
        refusal(fleet(dynamics, region={"x": [-1, 1], "y": [-1, 1]}), degree=0)[0] != "none_exists"
    )


@pytest.mark.parametrize(("most", "reason"), [(0.9, "none_found"), (1, "none_exists")])
def test_a_rest_that_the_input_limits_forbid_is_no_witness(most, reason, no_advice, sos_only):
    model = fleet({"x": "y^3", "y": "u - 1"}, region={"y": [-1, 1]}, input_limits={"u": [0, most]})
    found, message = refusal(model)
    assert found == reason
    assert ("input limits" in message) == (reason == "none_found")


def test_an_advised_region_holds_the_start_and_the_reference():
    def model(region):
        reference = {"initial": {"y": 0.8}, "inputs": {"u": "sin(t)/4"}}
        members = {"initial": {"x": 4, "y": 1.9}, "reference": reference}
        return fleet({"x": "y^2", "y": "u"}, region=region, fleet=members)

    message = refusal(model({"x": [-5, 5], "y": [-0.5, 3]}))[1]
    region = yaml.safe_load(re.search(r"region: (\{.*\})", message)[1])
    assert "x" not in region  # the reference goes on for ever
    assert 0 < region["y"][0] <= 0.8 < 1.9 <= region["y"][1] < 3
    synthesize(model(region))


def test_no_region_is_advised_that_leaves_out_the_start():
    message = refusal(fleet({"x": "y^2", "y": "u"}, region={"y": [0, 3]}))[1]
    assert "Try" not in message


def test_only_a_degree_that_was_solved_is_called_tried(verdicts, sos_only):
    message = refusal(verdicts / "bad_advice.yaml", degree=6)[1]
    assert "with a constant W; at degree 6 the program is too large to try" in message
    assert "higher --degree" not in message
    assert "Try this region" not in message


def test_time_that_runs_out_is_not_taken_for_an_answer(monkeypatch, sos_only):
    attempt = search.SosSearch.attempt

    def slow_at_other_rates(self, level, rate):
        time.sleep(3 * (rate != 2))
        return attempt(self, level, rate)

    monkeypatch.setattr(search.SosSearch, "attempt", slow_at_other_rates)
    reason, message = refusal(fleet({"x": "-x", "y": "u"}, rate=2), time_limit=2)
    assert reason == "none_exists"
    assert "Time ran out" in message
    assert "No lower rate" not in message


def test_an_input_in_no_equation_is_named_before_anything_is_solved(verdicts):
    lines = []
    with pytest.raises(InputError, match=r"yaml:4: types\.r: the input alpha is in no equation"):
        synthesize(verdicts / "unused_input.yaml", progress=lines.append)
    assert "alpha is in no equation" in lines[1]


def test_a_spare_input_costs_only_a_warning():
    lines, model = [], fleet({"x": "u + k*w"}, inputs="uw", parameters={"k": 0})
    synthesize(model, progress=lines.append)
    assert "the input w is in no equation, with these parameters" in lines[1]


@pytest.mark.parametrize("broken", ["CLARABEL", "SCS"])
def test_if_one_solver_fails_the_other_is_tried(monkeypatch, broken):
    solve, lines = conic.cp.Problem.solve, []

    def unreliable(problem, solver, **options):
        if solver == broken:
            raise RuntimeError
        return solve(problem, solver=solver, **options)

    monkeypatch.setattr(conic.cp.Problem, "solve", unreliable)
    model = fleet({"x": "x + u"}, input_limits={"u": [-1, 1]})
    synthesize(model, solver=broken, progress=lines.append)
    assert sum(f"{broken} stopped with RuntimeError; trying" in line for line in lines) == 1


def test_a_worker_with_no_mosek_licence_gives_way_to_clarabel(monkeypatch):
    if not conic.mosek_problem():
        pytest.skip("MOSEK is licensed here")
    lines = []
    monkeypatch.setattr(conic, "mosek_problem", lambda: None)
    monkeypatch.setattr(conic.cp, "installed_solvers", lambda: ["MOSEK"])
    synthesize(fleet({"x": "x + u"}), solver="mosek", progress=lines.append)
    assert any(re.match("MOSEK stopped with .*; trying CLARABEL", line) for line in lines)
