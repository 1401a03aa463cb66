"""Each design is also checked by the oracle, which shares no algebra with the proof."""

import json

import numpy as np
import pytest

from ccm_core import Design, InputError, NoCertificateError
from ccm_core.internal import content_of
from ccm_planning.internal import load_network
from ccm_synthesis import Model, export, synthesize, verify
from support.models import ANDRIEU_PRIEUR, BOX, COUPLED_X, cubic_chain, fleet
from support.oracle import Oracle, oracle_for

UNIT = {"x": [-1, 1], "y": [-1, 1]}


def assert_truly_proved(design, rate):
    verdict, oracle = verify(design), oracle_for(design)
    assert verdict.certified
    assert verdict.rate == rate
    assert oracle.slowest_rate() >= rate * (1 - 1e-9)
    assert oracle.killing_defect() < 1e-9
    if verdict.overshoot is not None and verdict.overshoot < 1e4:
        spectra = np.array([np.linalg.eigvalsh(oracle.w(p)) for p in oracle.samples(100)])
        assert spectra.max() / spectra.min() <= verdict.overshoot**2
    return verdict


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("three_agent", 0.5),
        ("three_agent_cubic", 0.1),
        ("platoon", 0.1),
        ("diff_drive", 0.2),
        ("starter", 0.5),
    ],
)
def test_the_examples_are_proved(solved, name, rate):
    assert_truly_proved(Design.load(solved(name)), rate)


@pytest.mark.slow
def test_the_quadrotor_is_proved_with_a_condition_number_under_140(solved):
    assert (
        assert_truly_proved(Design.load(solved("planar_quadrotor")), 0.83).condition_number <= 140
    )


def mixed():
    types = {
        "cart": {
            "states": ["p", "v"],
            "inputs": ["f"],
            "parameters": {"m": 1},
            "dynamics": {"p": "v", "v": "(f + neighbour_sum(other.p - p))/m"},
        },
        "float": {
            "states": ["p"],
            "dynamics": {"p": "-2*p - p^3 + 0.5*neighbour_sum(other.p)"},
            "region": {"p": [-2, 2]},
        },
    }
    agents = {
        "a": {"type": "cart", "neighbours": ["c"]},
        "b": {"type": "cart", "neighbours": ["a", "c"], "parameters": {"m": 3}},
        "c": {"type": "float", "neighbours": ["b"]},
    }
    return Model(rate=0.5, types=types, agents=agents)


REACH = {
    "mixed types, one-way links, a cycle and no input": mixed,
    "a ring of oscillators": lambda: fleet(
        {"x": "v", "v": "(1 - x^2)*v - x + u + neighbour_sum(other.x - x)/2"},
        count=4,
        topology="ring",
        region={"x": [-3, 3], "v": [-3, 3]},
    ),
    "a square of a neighbour sum": lambda: fleet(
        {"x": "-x + y + neighbour_sum(other.x)^2/10", "y": "u"}, count=3, region=UNIT
    ),
    "a state-dependent B": lambda: fleet({"x": "-x + y", "y": "(2 + x)*u"}, region=UNIT),
    "a B that needs degree 4": lambda: fleet({"x": "x + (1 + x^2)*u"}, region={"x": [-1, 1]}),
    "a B with a cosine": lambda: fleet({"x": "x + (2 + cos(x))*u"}),
    "an oblique B": lambda: fleet({"x": "y + x^2 + u", "y": "-x + 3*u"}, region={"x": [-0.2, 0.2]}),
    "differences of angles on the circle": lambda: fleet(
        {"a": "w", "w": "-9.81*sin(a) + u + neighbour_sum(sin(other.a - a))"},
        count=3,
        topology="ring",
    ),
    "differences of bounded angles": lambda: fleet(
        {"a": "-0.6*a + neighbour_sum(sin(other.a - a))"},
        count=3,
        inputs=[],
        region={"a": [-0.6, 0.6]},
    ),
    "an arc off centre, a phase and a double angle": lambda: fleet(
        {"x": "cos(x + 0.3) + sin(2*x)/10"}, inputs=[], region={"x": [0.8, 1.7]}
    ),
    "tanh": lambda: fleet(
        {"x": "-x + 0.4*neighbour_sum(tanh(other.x - x)) + tanh(y)", "y": "u"}, count=3, region=UNIT
    ),
    "square roots": lambda: fleet(
        {"h": "0.9*sqrt(g) - sqrt(h)", "g": "u - sqrt(g)"}, region={"h": [0.5, 4], "g": [0.5, 4]}
    ),
    "exp, division and irrational constants": lambda: fleet(
        {"x": "x/(1 + x^2)/pi + exp(y/2)", "y": "sqrt(2)*u"}, region=UNIT
    ),
    "a norm": lambda: fleet({"x": "-x*sqrt(1 + x^2 + y^2) + y", "y": "u"}, region=UNIT),
    "unbounded, with a gain that grows": lambda: fleet(
        {"x": "-x - x^3 + y^2 + neighbour_sum(other.x - x)/10", "y": "u"}, count=3
    ),
    "unbounded, with a metric that grows": lambda: fleet(ANDRIEU_PRIEUR),
    "tanh of an unbounded state": lambda: fleet({"x": "y + tanh(x)", "y": "u"}),
}


@pytest.mark.lengthy
@pytest.mark.parametrize("case", REACH)
def test_reach(case):
    assert_truly_proved(synthesize(REACH[case]()), 0.5)


@pytest.mark.parametrize("gain", ["rho", "decentralized", "neighbour"])
def test_each_gain_has_its_structure(solved, gain):
    design = Design.load(solved("three_agent", gain))
    assert_truly_proved(design, 0.5)
    blocks = export(design)["agents"]["robot1"]["Y"]
    assert list(blocks) == (["robot1", "robot2"] if gain == "neighbour" else ["robot1"])
    assert (blocks["robot1"][0][:2] == ["0", "0"]) == (gain != "neighbour")
    assert ("robot2__" in blocks["robot1"][0][2]) == (gain == "rho")
    assert "robot3" not in json.dumps(blocks)


@pytest.mark.lengthy
def test_the_best_rate_is_near_the_limit(examples):
    design = synthesize(examples / "three_agent.yaml", rate="max")
    assert 0.95 <= design.rate <= 1
    assert verify(design).certified


def test_the_degree_can_be_fixed(examples, solved):
    design = synthesize(examples / "three_agent.yaml", degree=0)
    assert "robot1__" not in json.dumps(export(design)["agents"]["robot1"]["W"])
    assert verify(design).overshoot > verify(solved("three_agent")).overshoot


@pytest.mark.timed
@pytest.mark.slow
def test_badly_scaled_units_give_the_same_verdict():
    dynamics = {
        "x": COUPLED_X.replace("+ z", "+ 1000*z"),
        "y": "x^2 - y - 2000*x*z + 1e6*z",
        "z": "(u - y/100)/1e4",
    }
    model = fleet(dynamics, count=3, region={"x": [-5e3, 5e3], "y": [-3e7, 3e7], "z": [-10, 10]})
    assert_truly_proved(synthesize(model), 0.5)
    with pytest.raises(NoCertificateError, match="none exists"):
        synthesize(model, rate=1.1)


def test_alike_agents_share_one_law_and_one_proof():
    small, large = (content_of(synthesize(cubic_chain(count))) for count in (5, 2000))
    assert len(large.laws) == 1
    assert large.proof["certificates"].value.keys() == small.proof["certificates"].value.keys()


def test_alike_agents_are_told_apart_when_one_metric_cannot_serve():
    vehicle = {
        "states": ["g", "v"],
        "inputs": ["u"],
        "dynamics": {"g": "neighbour_sum(other.v) - v", "v": "u"},
    }
    agents = {f"car{k}": {"type": "t", "neighbours": [f"car{k - 1}"] * (k > 0)} for k in range(6)}
    design = synthesize(Model(rate=0.1, types={"t": vehicle}, agents=agents), solver="clarabel")
    assert len(content_of(design).laws) == 6
    assert_truly_proved(design, 0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate": "fast"}, "positive number or 'max'"),
        ({"rate": float("nan")}, "positive"),
        ({"gain": "roh"}, "Valid: auto, rho"),
        ({"solver": "gurobi"}, "Valid: auto"),
        ({"degree": 99}, "limit"),
        ({"minimise_tube": True}, "no `disturbances`"),
    ],
)
def test_a_bad_argument_is_named(examples, options, cause):
    with pytest.raises(InputError, match=cause):
        synthesize(examples / "three_agent.yaml", **options)


@pytest.mark.parametrize("term", ["1/x", "sqrt(x)", "log(x - 2)", "exp(y)"])
def test_a_term_that_is_not_smooth_and_bounded_on_the_region_is_named(term):
    with pytest.raises(InputError, match=r"types\.t: cannot bound"):
        synthesize(fleet({"x": f"{term} + y", "y": "u"}, region={"x": [-1, 1]}))


def test_a_program_over_the_limit_is_refused():
    names = [f"x{k}" for k in range(8)]
    dynamics = dict.fromkeys(names, "-(" + " + ".join(names) + ")^7")
    with pytest.raises(InputError, match="too large"):
        synthesize(fleet(dynamics, inputs=[], region={name: [-1, 1] for name in names}))


@pytest.mark.parametrize(
    ("power", "half_width", "rate"),
    [(1, 2, 0.744), (1, 5, 0.527), (1, 10, -0.05), (3, 0, -0.26), (1, 0, 0.74)],
)
def test_the_published_design_has_the_known_rates(examples, power, half_width, rate):
    network = load_network(
        examples / ("three_agent.yaml" if power == 1 else "three_agent_cubic.yaml")
    )
    oracle = Oracle(network, json.loads((examples / "three_agent_published.json").read_text()))
    box = np.array([[-half_width, half_width]] * 9, dtype=float)
    found = (
        oracle.slowest_rate(box, samples=3000, descents=10)
        if half_width
        else oracle.rate_at(np.zeros(9))
    )
    assert found == pytest.approx(rate, abs=0.006)


def test_scs_gives_a_proved_design_too():
    assert verify(
        synthesize(fleet(ANDRIEU_PRIEUR, region={k: [-1, 1] for k in BOX}), solver="scs")
    ).certified
