"""Designs that are solved on samples, against plants that are integrated by SciPy."""

import json
import math
import re
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import integrate, linalg

from ccm_core import Design, InputError, NoCertificateError
from ccm_core.internal import Field, content_of
from ccm_node_controller import Controller
from ccm_proof.internal import DefinedSpace, Obligation, Poly, shortfall
from ccm_sim import simulate
from ccm_synthesis import Model, export, synthesize, verify
from ccm_synthesis._content import layout_by_kind
from ccm_synthesis._model import network_in
from ccm_synthesis._sampled.fixed_gains import with_sampled_rate
from support.models import fleet

pytestmark = pytest.mark.timed

CAR = {"x": "v*cos(psi)", "y": "v*sin(psi)", "psi": "v*tan(delta)/0.33"}
ARM_MASS = {"v1": ["5 + 2*cos(q2)", "2 + cos(q2)"], "v2": ["2 + cos(q2)", 2]}
ARM = {
    "q1": "v1",
    "q2": "v2",
    "v1": "a + sin(q2)*(2*v1*v2 + v2^2) - 20*cos(q1)",
    "v2": "b - sin(q2)*v1^2",
}
SPRINGS = {"x": "v", "v": "u + neighbour_sum(5*(other.x - x) + 2*(other.x - x)^3)"}
TETHER = {"x": "v", "v": "-v + u + neighbour_sum(1/(other.x - x))"}
DRAG = {"x": "v", "v": "u - 3*abs(v)*v + sin(x)"}


def car_rates(x, u):
    return [u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[0] * np.tan(u[1]) / 0.33]


def arm_rates(x, u):
    s, c, (v1, v2) = np.sin(x[1]), np.cos(x[1]), x[2:]
    forces = [u[0] + s * (2 * v1 * v2 + v2**2) - 20 * np.cos(x[0]), u[1] - s * v1**2]
    return [v1, v2, *np.linalg.solve([[5 + 2 * c, 2 + c], [2 + c, 2]], forces)]


def spring_rates(x, u):
    gaps = np.diff(x[::2])
    pulls = np.r_[0, 5 * gaps + 2 * gaps**3, 0]
    return np.column_stack([x[1::2], u + np.diff(pulls)]).ravel()


def drag_rates(x, u):
    return [x[1], u[0] - 3 * abs(x[1]) * x[1] + np.sin(x[0])]


MODELS = {
    "car": lambda: fleet(
        CAR, inputs=["v", "delta"], input_limits={"v": [1, 3], "delta": [-0.4, 0.4]}, period=0.1
    ),
    "arm": lambda: fleet(
        ARM,
        inputs=["a", "b"],
        mass_matrix=ARM_MASS,
        region={"v1": [-1, 1], "v2": [-1, 1]},
        period=0.02,
    ),
    "springs": lambda: fleet(SPRINGS, count=3, region={"x": [-1, 1], "v": [-2, 2]}, period=0.02),
    "drag": lambda: fleet(DRAG, region={"v": [-0.5, 1]}, period=0.05),
    "windy": lambda: fleet(
        {"x": "v", "v": "u + sin(x) + d*cos(x) + neighbour_sum(sin(other.x - x))/2"},
        count=3,
        disturbances={"d": 0.2},
        input_limits={"u": [-8, 8]},
        period=0.02,
    ),
}
# The plant, the size of a first error, a reference's start and its constant input.
TRIALS = {
    "car": (car_rates, 0.1, [0, 0, 2.0], [2, 0.1]),
    "arm": (arm_rates, 0.1, [-1.4, 0.5, 0.3, -0.3], [4, 0.1]),
    "springs": (spring_rates, 0.1, [-0.2, 0, 0, 0.3, 0.2, 0], [0.1, 0, -0.2]),
    "drag": (drag_rates, 0.1, [0, -0.2], [0.5]),
}


@cache
def design_of(name):
    if name == "tether":
        kind = {"states": ["x", "v"], "inputs": ["u"], "dynamics": TETHER}
        kind |= {"relative_region": {"x": [0.5, 3]}}
        agents = {
            "front": {"type": "t", "neighbours": [], "initial": {"x": 1}},
            "back": {"type": "t", "neighbours": ["front"]},
        }
        agents["front"]["reference"] = {"states": {"x": "1 + t/4"}}
        agents["back"]["reference"] = {"states": {"x": 0}}
        model = Model(rate=0.5, period=0.02, types={"t": kind}, agents=agents)
        return synthesize(model)
    return synthesize(MODELS[name]())


def held(rates, state, inputs, seconds):
    solution = integrate.solve_ivp(
        lambda _, x: rates(x, inputs), (0, seconds), state, rtol=1e-11, atol=1e-13
    )
    return solution.y[:, -1]


@pytest.mark.parametrize("name", TRIALS)
def test_the_energy_falls_at_the_sampled_rate_in_every_period(name):
    design, (rates, size, start, feedforward) = design_of(name), TRIALS[name]
    verdict, random, names = verify(design), np.random.default_rng(0), design.agents
    assert verdict.certified
    assert verdict.sampled_rate == design.rate
    controllers, checked = [Controller(design, agent) for agent in names], 0
    for _ in range(8):
        reference, last = np.array(start, dtype=float), None
        state = reference + size * random.uniform(-1, 1, len(start))
        for seconds in design.max_period * random.choice([1, 1, 0.3], 8):
            views = [
                dict(zip(names, np.split(v, len(names)), strict=True)) for v in (state, reference)
            ]
            parts = zip(controllers, np.split(np.array(feedforward), len(names)), strict=True)
            inputs = np.concatenate([controller.step(*views, own) for controller, own in parts])
            energy = sum(controller.report.energy for controller in controllers)
            if last is not None:
                assert energy <= last
                checked += 1
            is_proved = all(controller.report.proved for controller in controllers)
            last = energy * math.exp(-2 * verdict.sampled_rate * seconds) if is_proved else None
            state = held(rates, state, inputs, seconds)
            reference = held(rates, reference, feedforward, seconds)
    assert checked > 40


def linear_model(a, b, period):
    names = [f"x{k}" for k in range(len(a))]
    inputs = [f"u{k}" for k in range(b.shape[1])]
    rows = np.hstack([a, b])
    terms = (
        " + ".join(f"({c})*{n}" for c, n in zip(row, names + inputs, strict=True)) for row in rows
    )
    return fleet(dict(zip(names, terms, strict=True)), inputs=inputs, period=period)


def exact_rates(design, a, b, period):
    """Of the energy at its slowest over a period, and of the slowest mode."""
    n, controller = len(a), Controller(design, "robot1")
    gain = np.array([controller.step({"robot1": e}, {"robot1": 0 * e}) for e in np.eye(n)]).T
    flow = linalg.expm(period * np.block([[a, b], [np.zeros((b.shape[1], n + b.shape[1]))]]))
    step = flow[:n, :n] + flow[:n, n:] @ gain
    root = np.linalg.cholesky(content_of(design).laws[0].metric.dual(np.zeros(n)))
    growths = np.linalg.norm(np.linalg.solve(root, step @ root), 2), max(abs(linalg.eigvals(step)))
    return -np.log(growths) / period


@pytest.mark.parametrize("gain", ["auto", "rho"])
@pytest.mark.parametrize("seed", range(6))
def test_the_sampled_rate_of_a_linear_plant_is_near_the_exact_one_and_below_it(seed, gain):
    random = np.random.default_rng(seed)
    n, period = 2 + seed % 3, (0.02, 0.05)[seed % 2]
    a, b = random.normal(size=(n, n)).round(1), random.normal(size=(n, n - 1)).round(1)
    design = synthesize(linear_model(a, b, period), gain=gain)
    sampled, (of_energy, of_modes) = verify(design).sampled_rate, exact_rates(design, a, b, period)
    assert sampled <= of_energy <= of_modes + 1e-9
    assert sampled > of_energy / 2


@pytest.mark.parametrize("pole", [0, 5])
def test_the_longest_period_with_a_proof_is_within_half_of_the_exact_one(pole):
    """x' = pole x + u, with the gain of one design and ever longer periods."""
    a, b = np.array([[pole]]), np.ones((1, 1))
    design = synthesize(fleet({"x": f"{pole}*x + u"}, rate=4), gain="rho")
    periods = np.geomspace(0.02, 0.8, 14).round(4)
    stable, proved = [], []
    for period in periods:
        layout = layout_by_kind(network_in(linear_model_in_x(pole, period)))
        bounds = with_sampled_rate(content_of(design), layout, lambda: None).proof.value["bounds"]
        exact = exact_rates(design, a, b, period)[0]
        stable += [period] * bool(exact > 0)
        if "hold rate" in bounds:
            proved.append(period)
            assert float(Fraction(bounds["hold rate"])) <= exact
    assert max(stable) / 2 <= max(proved) <= max(stable) < max(periods)


def linear_model_in_x(pole, period):
    return fleet({"x": f"{pole}*x + u"}, rate=4, period=period)


def test_a_hold_that_has_no_proof_gets_an_estimate():
    lines = []
    model = fleet({"x": "v", "v": "u - abs(v)*v"}, period=0.02)  # the speed has no bound
    verdict = verify(synthesize(model, progress=lines.append))
    assert verdict.certified
    assert verdict.sampled_rate is None
    for told in (lines, verdict.notes):
        assert any(
            "no rate is proved for inputs that are held for 0.02 s; the estimate is 0." in line
            for line in told
        )


def spoiled(name, change, tmp_path):
    document = json.loads(content_of(design_of(name)).to_text())
    change(document, document["laws"][0], document["proof"])
    (path := tmp_path / "design.json").write_text(json.dumps(document))
    return verify(path)


def retyped(old, new):
    def change(document, *_):
        assert old in document["model"]["text"]
        document["model"]["text"] = document["model"]["text"].replace(old, new)

    return change


def scaled(table, factor):
    def change(_, law, __):
        for term in law[table]:
            term[3] = factor * float(Fraction(term[3]))

    return change


def zeroed(prefix):
    def change(_, __, proof):
        for name in [name for name in proof["matrices"] if name.startswith(prefix)]:
            proof["matrices"][name] = [[i, j, v / 100] for i, j, v in proof["matrices"][name]]

    return change


def bound_times(name, factor):
    return lambda _, __, p: p["bounds"].update({name: factor * float(Fraction(p["bounds"][name]))})


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("car", lambda d, *_: d.update(rate=0.7), "rate inequality"),
        ("car", scaled("Y", 0.7), "rate inequality"),
        ("car", scaled("Y", 4), "inequality|bound on the input"),
        ("car", bound_times("hold rate", 1.3), "hold inequality"),
        ("car", bound_times("hold rate", 1e9), "out of all proportion"),
        ("car", bound_times("lower 0", 1.05), "lower bound"),
        ("car", bound_times("effort 0 1", 0.9), "bound on the input delta"),
        ("car", lambda _, law, __: law.pop("proved_inputs"), "smoothness"),
        ("car", lambda _, law, __: law["proved_inputs"][0].__setitem__(0, 0.2), "rate inequality"),
        ("car", lambda _, law, __: law.pop("equations"), "equations"),
        ("car", lambda _, __, proof: proof.pop("standalone"), "no one B"),
        (
            "car",
            lambda _, __, proof: proof["matrices"].pop("hold weight 0"),
            "not positive definite",
        ),
        ("arm", lambda _, law, __: law.pop("changed_rows"), "inequality"),
        ("arm", lambda _, law, __: law.update(changed_rows=[3, 2]), "inequality"),
        ("arm", lambda _, law, __: law.pop("proved_inputs"), "hold inequality"),
        ("arm", retyped("20*cos(q1)", "21*cos(q1)"), "equations"),
        ("springs", zeroed("hold push"), "coupling"),
        ("springs", zeroed("hold leeway"), "hold inequality"),
        ("springs", retyped("period: 0.02", "period: 0.05"), "hold inequality"),
        ("tether", lambda _, law, __: law.pop("relative_region"), "relative region"),
        ("windy", bound_times("rejection 0 0", 2), "tube inequality"),
        ("windy", bound_times("reach 0 0", 0.9), "reach of x"),
    ],
)
def test_a_spoiled_design_is_not_certified(name, change, cause, tmp_path):
    assert spoiled(name, lambda *_: None, tmp_path).certified
    verdict = spoiled(name, change, tmp_path)
    assert not verdict.certified
    assert re.search(cause, verdict.problem)


@pytest.mark.parametrize(
    "dynamics",
    [
        # On a stretch 2e-5 wide, the first state grows whatever the input does.
        {"x": "-x + 1.1*atan(100000*(x - 0.3137))/100000*2", "y": "u"},
        # The input loses its reach at one point.
        {"x": "x + (x - 0.3137)^2*u", "y": "-y"},
    ],
)
def test_a_trap_between_the_samples_gives_no_design(dynamics, no_advice):
    with pytest.raises(NoCertificateError):
        synthesize(fleet(dynamics, region={"x": [-1, 1]}, period=0.01), degree=0)


def test_a_division_by_zero_in_the_region_is_named():
    limits = {"v": [1, 3], "delta": [-2, 2]}
    with pytest.raises(NoCertificateError, match=r"needs cos\(delta\) to keep from zero.*delta = "):
        synthesize(fleet(CAR, inputs=["v", "delta"], input_limits=limits))


def test_a_model_that_only_samples_can_take_is_refused_with_a_rate_that_works():
    model = fleet({"x": "-x", "y": "sin(u)"}, rate=2, input_limits={"u": [-1, 1]})
    with pytest.raises(NoCertificateError, match=r"none found(.|\n)*Try --rate 0\.8,"):
        synthesize(model)
    assert 0.9 < synthesize(model, rate="max").rate < 1
    with pytest.raises(InputError, match="leave out --gain"):
        synthesize(model, gain="rho")


def test_the_tubes_of_a_coupled_fleet_hold_under_the_worst_disturbance():
    design = design_of("windy")
    assert "standalone" in content_of(design).proof.value
    tubes, run = verify(design).tubes, simulate(design, 6, disturbance="worst")
    for name, track in run.agents.items():
        reached = np.abs(track.states - track.references).max(axis=0)
        assert np.all(reached <= list(tubes[name].values()))
        assert reached[0] > tubes[name]["x"] / 20


def test_a_relative_region_makes_a_proof_possible_and_is_watched():
    design = design_of("tether")
    assert any("other.x - x" in warning for warning in verify(design).warnings)
    controller = Controller(design, "back")
    for gap, is_proved in ((1.0, True), (0.4, False)):
        controller.step({"back": [0, 0], "front": [gap, 0]}, {"back": [0, 0], "front": [1, 0]})
        assert controller.report.proved == is_proved


def test_a_change_of_inputs_is_exported_and_saved_as_format_3(tmp_path):
    design = design_of("arm")
    assert export(design)["agents"]["robot1"]["new_inputs"] == ["v1", "v2"]
    design.save(path := tmp_path / "arm.json")
    assert json.loads(path.read_text())["format"] == 3
    assert verify(Design.load(path)) == verify(design)


def test_squares_cannot_stand_in_for_a_strict_inequality():
    """x^2 >= 0 is true, but a B of x^2 cannot be inverted."""
    space = DefinedSpace([], {})
    certificate = {"split": [], "corners": [[]]}
    obligation = Obligation("key", "", 0, space, {(0, 0): Poly.constant(1)})
    assert shortfall(obligation, Field(certificate, "the proof")) == math.inf
    cells = {"method": "cells", "degree": 4, "cuts": [-1]}
    assert shortfall(obligation, Field(cells, "the proof")) == 0
    with pytest.raises(NoCertificateError):
        synthesize(
            fleet({"x": "x + x^2*sin(u)"}, region={"x": [-1, 1]}, input_limits={"u": [-1, 1]})
        )


def test_a_named_error_is_bounded_only_where_it_is_smooth():
    def model(error):
        ranges = {"region": {"x": [-1, 1]}, "input_limits": {"u": [-1, 1]}}
        return fleet({"x": "sin(u) + d"}, disturbances={"d": 0.01}, errors={"e": error}, **ranges)

    verdict = verify(synthesize(model("3*x")))
    assert verdict.errors["robot1"]["e"] == pytest.approx(3 * verdict.tubes["robot1"]["x"], 0.01)
    for error in ("x + sqrt(x^2)/x", "log(x - 3)"):
        with pytest.raises(NoCertificateError, match="smoothness of the errors"):
            synthesize(model(error))


@pytest.mark.parametrize("part", ["u", "d", "neighbour_sum(other.x)"])
def test_a_jump_that_differentiation_would_hide_is_refused(part):
    with pytest.raises(InputError, match="must be smooth"):
        dynamics = {"x": f"u + d + {part} + sqrt(({part} - 1)^2)/({part} - 1)"}
        synthesize(fleet(dynamics, count=2, disturbances={"d": 2}, region={"x": [-2, 2]}))


def test_a_mass_that_never_changes_is_refused_with_no_crash(no_advice):
    model = fleet({"x": "v", "v": "u/m - 9.8", "m": "0"}, region={"m": [1, 3]}, period=0.01)
    with pytest.raises(NoCertificateError):
        synthesize(model, degree=0)


def test_a_premise_that_may_fail_gets_a_warning():
    ranges = {"region": {"x": [-1, 1], "v": [-1, 1]}, "input_limits": {"u": [-1, 1]}}
    weak = fleet(
        {"x": "v", "v": "x + (x^2 + 0.01)*u + d"}, disturbances={"d": 0.1}, period=0.01, **ranges
    )
    assert any("it is not checked" in line for line in verify(synthesize(weak)).warnings)
    car = {"x": "v*cos(q)", "y": "v*sin(q)", "q": "w"}
    spinning = {"reference": {"inputs": {"v": 1.5, "w": 50}}}
    model = fleet(car, inputs=["v", "w"], input_limits={"v": [1, 2]}, fleet=spinning)
    assert any("needs w outside" in line for line in verify(synthesize(model)).warnings)


def test_gains_that_stand_no_late_command_get_a_warning():
    edgy = verify(synthesize(fleet({"x": "9*x + u"}, period=0.05)))
    assert edgy.delay_margin > 0.05
    assert not edgy.warnings
    edgy = verify(synthesize(fleet({"x": "9*x + u"}, rate=0.2, period=0.08)))
    assert edgy.delay_margin < 0.08
    assert any("stand a delay of only" in line for line in edgy.warnings)
