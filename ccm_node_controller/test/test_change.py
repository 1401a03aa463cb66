"""A change of inputs, on a hand-built robot that a tether ties to its neighbours."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from ccm_core import RunError
from ccm_core.internal import Law, Link, Metric, Mode, Motion, PolynomialTable, Share
from ccm_node_controller._controller import controller_for
from ccm_node_controller._kernel.group import FeedbackGroup
from ccm_node_controller._kernel.layout import FLAGS, OUT_OF_REGION
from ccm_node_controller._kernel.prediction import Dynamics
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.supervisor import Supervisor
from ccm_node_controller._tracking.neighbours import Announcement
from support.programs import equations

WHOLE = (-math.inf, math.inf)
GAIN = np.array([[-9.0, -6, 0], [0, 0, -4]])
Q, V, H, F, G, PULL, OTHER = sympy.symbols("q v h f g pull other")


def rates(x, u, others, strength=1.0):
    """B is singular at q = 0 and q = pi / 2, and the tether where a neighbour is at q."""
    (q, v, h), (f, g) = x, strength * np.asarray(u)
    pull = sum(20 * np.log(other[0] - q) for other in others)
    return np.array(
        [v, (g * np.cos(q) + pull) / (2 + h**2) - abs(v) * v - 9, q * f + g - np.tanh(h)]
    )


def table(matrix):
    terms = {(r, c, ()): Fraction(value) for (r, c), value in np.ndenumerate(matrix) if value}
    return PolynomialTable(*np.shape(matrix), terms)


def tethered(**changes):
    metric = Metric(("q", "v", "h"), ((0.2, 1.2), (-3.0, 3.0), WHOLE), (), table(np.eye(3)))
    theirs = Metric(("q",), ((1.0, 4.0),), (), table(np.eye(1)))
    accelerations = (
        (G * sympy.cos(Q) + PULL) / (2 + H**2) - abs(V) * V - 9,
        Q * F + G - sympy.tanh(H),
    )
    sums = {PULL: 20 * sympy.log(OTHER - Q)}
    law = Law(
        metric,
        ("f", "g"),
        (WHOLE, WHOLE),
        PolynomialTable(1, 1),
        PolynomialTable(2, 3),
        table(GAIN),
        0.02,
    )
    law = replace(
        law,
        changed_rows=(1, 2),
        equations=equations((Q, V, H), (F, G), (V, *accelerations), sums, {"q": OTHER}),
        relative_region=((0.5, 3.0), WHOLE, WHOLE),
    )
    neighbours = dict.fromkeys("ab", (theirs, Link(PolynomialTable(1, 1), PolynomialTable(2, 1))))
    return Share("robot", "test", 0.5, replace(law, **changes), neighbours)


def input_for(wanted, x, others):
    unforced = rates(x, [0, 0], others)[1:]
    columns = [rates(x, unit, others)[1:] - unforced for unit in np.eye(2)]
    return np.linalg.solve(np.transpose(columns), wanted - unforced)


STATES = {"robot": np.array([0.9, -0.4, 0.3]), "a": [2.0], "b": [3.1]}
REFERENCES = {"robot": np.array([0.7, 0.1, -0.2]), "a": [2.2], "b": [2.9]}
FEEDFORWARD = np.array([1.5, -4.0])


def expected(states, references, heard="ab", error=None):
    x, target = states["robot"], references["robot"]
    wanted = rates(target, FEEDFORWARD, [references[n] for n in heard])[1:]
    wanted += GAIN @ (x - target if error is None else error)
    return input_for(wanted, x, [states[n] for n in heard])


def test_the_input_gives_the_rates_that_the_gains_ask_for():
    controller = controller_for(tethered())
    found = controller.step(STATES, REFERENCES, FEEDFORWARD)
    np.testing.assert_allclose(found, expected(STATES, REFERENCES), rtol=1e-12)
    assert controller.report.proved
    assert (controller.step(REFERENCES, REFERENCES, FEEDFORWARD) == FEEDFORWARD).all()


def test_the_new_inputs_are_checked_and_the_true_ones_clipped():
    f, g = expected(STATES, REFERENCES)
    first = rates(REFERENCES["robot"], FEEDFORWARD, [REFERENCES["a"], REFERENCES["b"]])[2]
    for low, is_inside in ((first - 2.01, True), (first - 1.99, False)):
        controller = controller_for(tethered(proved_inputs=(WHOLE, (low, first + 0.01))))
        assert controller.step(STATES, REFERENCES, FEEDFORWARD) == pytest.approx([f, g])
        assert controller.report.inputs_in_range == controller.report.proved == is_inside
    controller = controller_for(tethered(input_limits=(WHOLE, (g + 1, 99.0))))
    assert controller.step(STATES, REFERENCES, FEEDFORWARD) == pytest.approx([f, g + 1])
    assert (controller.report.saturated, controller.report.proved) == (True, False)


@pytest.mark.parametrize(
    ("given", "nearest"),
    [
        ({"robot": [math.pi / 2, 0, 0]}, {"robot": [1.2, 0, 0]}),
        ({"robot": [0, -7, 0]}, {"robot": [0.2, -3, 0]}),
        ({"a": [0.9]}, {"a": [1.4]}),
        ({"b": [1e9]}, {"b": [3.9]}),
    ],
)
def test_outside_the_regions_the_equations_are_those_of_the_nearest_point(given, nearest):
    controller, states = controller_for(tethered()), STATES | given
    found = controller.step(states, REFERENCES, FEEDFORWARD)
    error = states["robot"] - REFERENCES["robot"]
    np.testing.assert_allclose(found, expected(STATES | nearest, REFERENCES, error=error))
    assert not controller.report.in_region


@pytest.mark.parametrize("given", [{}, {"a": [math.nan]}, {"a": [math.inf]}])
def test_a_missing_neighbour_is_taken_to_pull_as_along_the_references(given):
    controller, states = controller_for(tethered()), {n: STATES[n] for n in ("robot", "b")}
    found = controller.step(states | given, REFERENCES, FEEDFORWARD)
    np.testing.assert_allclose(found, expected(STATES, REFERENCES, heard="b"))
    assert (controller.report.missing, controller.report.proved) == (("a",), False)
    alone = {"robot": REFERENCES["robot"]}
    assert (controller.step(alone, alone, FEEDFORWARD) == FEEDFORWARD).all()


def test_a_neighbour_whose_force_is_undefined_counts_as_missing():
    controller = controller_for(tethered(relative_region=()))
    states = STATES | {"robot": np.array([1.1, 0, 0]), "a": [1.05]}
    found = controller.step(states, REFERENCES, FEEDFORWARD)
    np.testing.assert_allclose(found, expected(states, REFERENCES, heard="b"))
    assert (controller.report.missing, controller.report.proved) == (("a",), False)


def test_in_a_fleet_each_law_has_its_own_sums_and_its_own_doubts():
    near, first = {"robot": np.array([1.1, 0.2, 0])}, tethered()
    second = replace(first, agent="second", neighbours={"a": first.neighbours["a"]})
    group = FeedbackGroup([second, first])
    for name, part in group.state_slices.items():
        group.states[part] = near["robot"] if name == "second" else (STATES | {"a": [1.5]})[name]
        group.references[part] = REFERENCES.get(name, REFERENCES["robot"])
    group.feedforward[:] = np.tile(FEEDFORWARD, 2)
    assert group.step() == 0
    wanted = (
        expected(near | {"a": [1.6]}, REFERENCES, heard="a"),
        expected(STATES | {"a": [1.5]}, REFERENCES),
    )
    np.testing.assert_allclose(group.inputs, np.concatenate(wanted))
    assert group.field(FLAGS)[:2].tolist() == [OUT_OF_REGION, 0]


class Loop:
    """The node's rules, on a plant whose inputs are `strength` times as strong as modelled."""

    def __init__(self, share, strength=1.0, delay=0):
        self.supervisor = Supervisor("robot", ControllerSettings())
        self.supervisor.adopt(share)
        self.state, self.strength, self.time = np.array([0.95, 0, 0.4]), strength, 0.0
        self.pending = [self.reference(0.0)[1]] * delay

    def others(self, time):
        return [[2.2 + 0.3 * math.sin(2 * time)], [2.9]]

    def reference(self, time):
        target = np.array([0.7 + 0.2 * math.sin(time), 0.2 * math.cos(time), 0])
        return target, input_for(np.array([-0.2 * math.sin(time), 0]), target, [[2.2], [2.9]])

    def tick(self, heard="ab"):
        supervisor, now = self.supervisor, 100 + self.time
        stamp, (target, feedforward) = round(now * 1e9), self.reference(self.time)
        supervisor.hear_reference(stamp, target.tolist(), feedforward.tolist(), now)
        for name, state, place in zip(heard, self.others(self.time), (2.2, 2.9), strict=False):
            supervisor.hear_neighbour(name, Announcement(stamp, "test", False, state, [place]), now)
        supervisor.hear_measurement(stamp, self.state.tolist(), now)
        self.pending.append(supervisor.decide(now).input)
        held, span = self.pending.pop(0), (self.time, self.time + 0.01)
        flow = solve_ivp(
            lambda t, x: rates(x, held, self.others(t), self.strength), span, self.state
        )
        self.state, self.time = flow.y[:, -1], span[1]
        return supervisor.status(now)

    def error_after(self, seconds):
        modes = {self.tick().mode for _ in range(round(100 * seconds))}
        assert modes == {Mode.TRACKING}
        return np.abs(self.state - self.reference(self.time)[0]).max()


@pytest.mark.parametrize(("strength", "most"), [(1.0, 0.005), (0.95, 0.06)])
def test_the_robot_converges_while_a_neighbour_tugs_it(strength, most):
    assert Loop(tethered(), strength).error_after(4) < most


def test_the_equations_predict_over_a_delay():
    late = tethered(motion=Motion(0.05, PolynomialTable(3, 3)))
    assert Loop(late, delay=5).error_after(4) < 0.05


@pytest.mark.parametrize(("margin", "mode"), [(0.004, Mode.TRACKING), (-0.004, Mode.UNPROVED)])
def test_a_prediction_does_not_bring_the_neighbours_nearer(margin, mode):
    """The reference makes 0.01 in the delay, towards a neighbour that is 1.5 away."""
    near = ((1.5 - margin, 3.0), WHOLE, WHOLE)
    loop = Loop(tethered(motion=Motion(0.05, PolynomialTable(3, 3)), relative_region=near))
    loop.state, loop.others = loop.reference(0.0)[0], lambda _: [[2.3], [2.9]]
    assert loop.tick().mode == mode


def test_the_node_says_what_the_proof_lacks():
    loop = Loop(tethered(proved_inputs=((-1.0, 1.0), WHOLE)))
    status = loop.tick()
    assert (status.mode, status.proved) == (Mode.UNPROVED, False)
    assert status.reason.startswith("an input leaves its proved range along the geodesic")
    status = Loop(tethered()).tick(heard="a")
    assert (status.mode, status.proved) == (Mode.FALLBACK, False)
    assert status.reason == "without b; the proof does not cover it"


def test_where_no_input_exists_the_command_is_the_safe_one():
    share = tethered()
    metric = replace(share.law.metric, region=((0.0, 1.2), WHOLE, WHOLE))
    loop = Loop(share := tethered(metric=metric))
    loop.state[0] = 0
    with pytest.raises(RunError, match=r"no input at \[0.0, .*undefined or singular"):
        controller_for(share).step(STATES | {"robot": loop.state}, REFERENCES)
    status = loop.tick()
    assert (status.mode, loop.supervisor.last.input) == (Mode.SAFE, [0, 0])
    assert status.reason.startswith("no input: the equations are undefined or singular")


def test_a_prediction_follows_equations_that_are_not_affine_and_gives_up_where_they_end():
    steered = [
        F * sympy.atan(G) + sympy.sign(H) * PULL,
        sympy.exp(-(V**2)) * sympy.sin(sympy.pi * G),
        sympy.sqrt(Q),
    ]
    law = replace(tethered().law, equations=equations((Q, V, H), (F, G), steered, {PULL: Q}))
    dynamics, state = Dynamics(law, PolynomialTable(3, 3)), np.array([0.5, 0.2, -1])
    flow = sympy.lambdify([(Q, V, H), F, G, PULL], steered)
    exact = solve_ivp(lambda _, x: flow(x, 2, 0.3, 0.25), (0, 0.1), state, rtol=1e-9).y[:, -1]
    assert dynamics.advance(state, np.array([[0.1, 2, 0.3, 0, 0]]), [0.25])
    np.testing.assert_allclose(state, exact, atol=1e-4)
    assert not dynamics.advance(state, np.array([[1.0, -9, 1, 0, 0]]))
