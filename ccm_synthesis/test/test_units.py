"""The units of states, inputs and time change neither the verdict nor the period."""

import functools
import json

import pytest
from hypothesis import given, settings, strategies as st

from ccm_core import NoCertificateError
from ccm_synthesis import synthesize, verify
from support.models import ANDRIEU_PRIEUR, BOX, COUPLED_X
from support.oracle import oracle_for
from support.random_models import in_other_units

pytestmark = pytest.mark.timed


def keys(dynamics, inputs=("u",), count=1, rate=0.5, timing=None, **more):
    kind = {"states": list(dynamics), "inputs": list(inputs), "dynamics": dynamics, **more}
    members = {"type": "t", "count": count, "topology": "path"}
    return {"rate": rate, "types": {"t": kind}, "fleet": members, **(timing or {})}


MODELS = {
    "three agents": keys(ANDRIEU_PRIEUR | {"x": COUPLED_X}, count=3, region=BOX),
    "three agents, too fast": keys(
        ANDRIEU_PRIEUR | {"x": COUPLED_X}, count=2, rate=1.1, region=BOX
    ),
    "springs": keys(
        {"x": "v", "v": "u - x^3 + 3*neighbour_sum(other.x - x)"}, count=3, region={"x": [-2, 2]}
    ),
    "two inputs": keys(
        {"x": "y + x*z", "y": "u + w", "z": "y/10 + 4*w"}, "uw", region={"x": [-1, 1], "z": [-1, 1]}
    ),
    "limits": keys({"x": "v", "v": "x + u"}, input_limits={"u": [-2, 2]}),
    "a stated period": keys({"x": "v", "v": "u", "y": "y + w"}, "uw", timing={"period": 0.05}),
    "a faint term": keys({"x": "v", "v": "x/1e9 + u", "y": "x/1e7 + w"}, "uw"),
    "out of reach": keys({"x": "x^2 - 1", "y": "u"}, region={"x": [0, 3]}),
}


def outcome(name, gain, scales=None, speed=1.0):
    try:
        design = synthesize(in_other_units(MODELS[name], scales or {"u": 1}, speed), gain=gain)
    except NoCertificateError as refusal:
        return refusal.reason, None
    assert verify(design).certified
    return "certified", float(f"{design.max_period * speed:.6g}")


as_written = functools.cache(outcome)
FACTORS = st.sampled_from((1, 1000, 0.001, 3.6, 0.0254, 57.3, 2e-5, 1e6))


@pytest.mark.usefixtures("no_advice")
@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=3)
@given(data=st.data())
def test_other_units_give_the_same_verdict_and_period(name, data):
    kind, gain = MODELS[name]["types"]["t"], data.draw(st.sampled_from(("rho", "neighbour")))
    scales = {label: data.draw(FACTORS, label) for label in kind["states"] + kind["inputs"]}
    speed = data.draw(st.sampled_from((1000, 0.01, 1)))
    assert outcome(name, gain, scales, speed) == as_written(name, gain)


@pytest.mark.slow
def test_a_wheeled_robot_has_one_period_in_any_units(verdicts):
    names = ("input_scale", "small_robot", "millimetres")
    designs = [synthesize(verdicts / f"{name}.yaml") for name in names]
    assert [design.max_period for design in designs] == [0.05] * 3
    assert oracle_for(designs[0]).slowest_rate() >= 0.2 * (1 - 1e-9)
    conditions = [verify(design).condition_number for design in designs]
    assert max(conditions[:2]) < 15
    assert conditions[2] < 15 * 1000**2  # what the design in metres could have in millimetres


def test_faint_terms_do_not_cost_the_condition_number(verdicts):
    assert verify(synthesize(verdicts / "satellite.yaml")).condition_number < 7


def test_weights_on_the_inputs_are_part_of_the_proof(tmp_path):
    path = tmp_path / "design.json"
    synthesize(in_other_units(MODELS["two inputs"], {"w": 1000})).save(path)
    document = json.loads(path.read_text())
    assert document["format"] == 2
    del document["proof"]["input_weights"]
    path.write_text(json.dumps(document))
    assert "does not act along" in verify(path).problem


def test_a_large_effort_does_not_spoil_the_bounds_on_the_metric():
    model = keys(
        {"x": "sqrt(9 + x^2)/2", "y": "u*(4 + y)/1000"},
        timing={"period": 0.5},
        region={"x": [-0.01, 0.01], "y": [-1, 1]},
        input_limits={"u": [-2, 2]},
    )
    design = synthesize(in_other_units(model, {"x": 7, "y": 0.02, "u": 0.02}, 10), gain="neighbour")
    assert verify(design).certified
