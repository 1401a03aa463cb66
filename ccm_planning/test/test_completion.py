import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ccm_core import InputError
from ccm_model.internal import Integrator, parse_with_files
from ccm_planning._planner import references_of
from ccm_synthesis.internal import network_in
from support import robots
from support.models import fleet

G = robots.G
TIMES = np.linspace(0, 20, 81)
FLIGHT = {"x": "2*sin(t/2)", "y": "sin(t)", "z": "1 + 0.3*cos(t)"}
ACCELERATION = np.array([-np.sin(TIMES / 2) / 2, -np.sin(TIMES), -0.3 * np.cos(TIMES)])


class Completed:
    """Of one robot, or of a fleet's first."""

    def __init__(self, robot, states, horizon=20, count=1):
        given = {"reference": {"states": states}}
        self.network = network_in(fleet(**robot, count=count, fleet=given))
        self.references = references_of(self.network, horizon)

    def __call__(self, name, times=TIMES):
        own, count = self.network.types[0], len(self.network.agents)
        names = [*own.states * count, *own.inputs * count]
        return self.references.sample(np.asarray(times))[:, names.index(name)]

    def assert_is_a_solution(self, starts=(0.0, 7.3), span=0.4, tolerance=1e-5):
        """Its inputs, fed to the model by another integrator, give its states."""
        model = Integrator(self.network)

        def field(time, states):
            model.states[:], model.inputs[:] = states, self.references.at(time)[1]
            return model.rates()

        for start in starts:
            first, last = (self.references.at(time)[0] for time in (start, start + span))
            run = solve_ivp(field, (start, start + span), first, rtol=1e-8, atol=1e-9)
            np.testing.assert_allclose(run.y[:, -1], last, atol=tolerance)


def test_a_planar_quadrotor_with_body_speeds_needs_only_its_position():
    flown = Completed(robots.PLANAR_QUADROTOR, {"x": FLIGHT["x"], "z": FLIGHT["z"]}, horizon=600)
    ax, _, az = ACCELERATION
    np.testing.assert_allclose(flown("phi"), np.arctan2(-ax, G + az), atol=1e-8)
    np.testing.assert_allclose(flown("u1") + flown("u2"), np.hypot(ax, G + az) / 2, atol=1e-6)
    flown.assert_is_a_solution(starts=(0.0, 599.0))


@pytest.mark.parametrize(
    "keys",
    [
        {"angles": "yaw pitch roll", "drive": "rates"},
        {"is_body_frame": True, "up": -1},
        {"is_body_frame": True, "drive": "rotors"},
    ],
    ids=str,
)
def test_a_quadrotor_leans_into_its_acceleration_and_keeps_its_yaw(keys):
    flown, up = Completed(robots.quadrotor(**keys), FLIGHT), keys.get("up", 1)
    thrust = up * ACCELERATION + [[0], [0], [G]]
    np.testing.assert_allclose(flown("pitch"), np.arctan2(thrust[0], thrust[2]), atol=1e-7)
    sideways = thrust[1] / np.linalg.norm(thrust, axis=0)
    np.testing.assert_allclose(flown("roll"), -np.arcsin(sideways), atol=1e-7)
    assert not flown("yaw").any()
    flown.assert_is_a_solution()


def test_a_quadrotor_with_drag_follows_a_given_yaw():
    flown = Completed(robots.quadrotor(is_body_frame=True, drag=0.1), FLIGHT | {"yaw": "t/3"})
    np.testing.assert_allclose(flown("yaw"), TIMES / 3, atol=1e-9)
    flown.assert_is_a_solution(tolerance=1e-3)  # quadratic drag makes its torques jump


def test_a_position_that_is_left_out_stays_still():
    flown = Completed(robots.PLANAR_QUADROTOR, {"z": "sin(t)"})
    assert np.abs([flown("x"), flown("phi")]).max() < 1e-9
    np.testing.assert_allclose(flown("u1"), (G - np.sin(TIMES)) / 4, atol=1e-6)


@pytest.mark.parametrize(("count", "horizon", "width"), [(2, 20, 1), (12, 600, 1), (12, 600, 0.05)])
def test_quadrotors_lean_against_each_others_downwash(count, horizon, width):
    robot = robots.PLANAR_QUADROTOR
    wash = f"neighbour_sum(exp(-((other.x - x)/{width})^2/2)/(other.z - z)^2)"
    pushed = {"vx": f" - {wash}*sin(phi)", "vz": f" - {wash}*cos(phi)"}
    dynamics = {state: rate + pushed.get(state, "") for state, rate in robot["dynamics"].items()}
    given = {"x": "(-1)^i*sin(t/2)/4", "z": "i"}
    flown = Completed(robot | {"dynamics": dynamics}, given, horizon, count)
    times = np.linspace(0, 20, 313)
    lift = G + np.exp(-((np.sin(times / 2) / 2 / width) ** 2) / 2)
    np.testing.assert_allclose(
        flown("phi", times), -np.arctan2(np.sin(times / 2) / 16, lift), atol=1e-7
    )
    assert (flown.references.step > 0.05) == (count > 2 and width == 1)
    flown.assert_is_a_solution(starts=(6.0,), tolerance=1e-4)


def test_a_quadrotor_follows_a_file_of_positions():
    rows = [f"{t:.2f},{np.sin(t / 2):.9f},1" for t in np.arange(0, 20.1, 0.25)]
    text = network_in(fleet(**robots.PLANAR_QUADROTOR)).text
    text = text.replace("topology: path", "topology: path, reference: p.csv")
    network = parse_with_files(text, "m", {"p.csv": "\n".join(["t,x,z", *rows])})
    tilts = references_of(network, 0).sample(TIMES)[:, 2]
    np.testing.assert_allclose(tilts, np.arctan2(np.sin(TIMES / 2) / 4, G), atol=1e-4)


@pytest.mark.parametrize(("speeds", "sign"), [([1, 3], 1), ([-3, -1], -1)])
def test_a_steered_car_drives_a_figure_of_eight_within_its_limits(speeds, sign):
    limits = {"input_limits": {"v": speeds, "delta": [-0.5, 0.5]}}
    given = {"x": "8*sin(t/5)", "y": "4*sin(2*t/5)"}
    driven, times = Completed(robots.STEERED_CAR | limits, given, 600), np.linspace(0, 600, 999)
    velocity = 1.6 * (np.cos(times / 5) + 1j * np.cos(2 * times / 5))
    acceleration = -0.32 * (np.sin(times / 5) + 2j * np.sin(2 * times / 5))
    curvature = (acceleration / velocity).imag / np.abs(velocity)
    np.testing.assert_allclose(driven("v", times), sign * np.abs(velocity), atol=1e-7)
    np.testing.assert_allclose(
        driven("delta", times), sign * np.arctan(0.33 * curvature), atol=1e-6
    )


def test_redundant_inputs_that_are_not_affine_are_smooth_and_within_their_limits():
    limits = dict.fromkeys("ab", (-900, -100))
    robot = {"dynamics": {"v": "1e-5*(a^2 + 2*b^2) - 9"}, "inputs": "ab", "input_limits": limits}
    lifted = Completed(robot, {"v": "sin(t)"})
    a, b = (lifted(name, np.arange(0, 20, 0.02)) for name in "ab")
    assert -900 < min(*a, *b) < max(*a, *b) < -100
    assert np.abs(np.diff([a, b], 2)).max() < 0.05
    lifted.assert_is_a_solution()


def test_a_motion_that_no_input_gives_is_refused_with_its_time():
    robot = {"dynamics": {"x": "sin(u)"}, "input_limits": {"u": [-1.5, 1.5]}}
    with pytest.raises(InputError, match=r"cannot follow .* t = 10(\.\d+)? s"):
        Completed(robot, {"x": "t^2/20"})


@pytest.mark.parametrize("damping", [0, 0.5])
def test_a_flexible_joint_has_no_transient_in_its_torque(damping):
    robot = robots.flexible_joint(damping)
    robot["dynamics"]["dq"] = robot["dynamics"]["dq"].replace("sin(q)", "q")
    moved = Completed(robot, {"q": "cos(t)"})
    motor = 1 + 4 / (100 + 1j * damping)
    np.testing.assert_allclose(moved("th"), (motor * np.exp(1j * TIMES)).real, atol=1e-7)
    np.testing.assert_allclose(moved("u"), ((4 - motor) * np.exp(1j * TIMES)).real, atol=5e-3)


@pytest.mark.parametrize("robot", [robots.SLIPPING_BICYCLE, robots.BICYCLE_WITH_TYRES])
def test_a_bicycle_starts_on_a_circle_already_cornering(robot):
    driven = Completed(robot, {"x": "30*cos(t/5)", "y": "30*sin(t/5)"})
    assert np.ptp(driven("delta")) < 1e-4
    assert np.ptp(driven("psi") - TIMES / 5) < 1e-5
    assert abs(driven("psi")[0] - np.pi / 2) < 0.1
    driven.assert_is_a_solution()


def test_a_cart_pole_given_its_position_keeps_its_pole_up():
    swayed = Completed(robots.cart(), {"x": "0.05*sin(t)"}, horizon=600)
    times = np.linspace(0, 600, 999)
    np.testing.assert_allclose(swayed("theta", times), -0.05 * np.sin(times) / (G + 0.5), atol=3e-5)
    swayed.assert_is_a_solution(starts=(0.0, 599.5))


@pytest.mark.parametrize(
    ("robot", "given", "name", "largest"),
    [
        (robots.cart(), {"x": "tanh(t - 3)"}, "theta", 0.1),
        (robots.cart(), {"x": "0.3*sin(6*t)"}, "theta", 0.6),
        (robots.cart(), {"theta": "0.1*sin(t)"}, "x", 1.1),
        (robots.cart(friction=0.2), {"theta": "0.1*sin(t + 1)"}, "x", 2),
        (robots.JUMP_JET, {"x": "sin(t/2)", "z": "sin(t)"}, "phi", 0.03),
        ({"dynamics": {"x": "u", "z": "z/2 - x"}}, {"x": "cos(t)"}, "z", 0.9),
    ],
)
def test_an_unstable_motion_is_bounded_and_does_not_depend_on_the_horizon(
    robot, given, name, largest
):
    long, short = (Completed(robot, given, horizon) for horizon in (100, 2.5))
    assert np.abs(long(name, np.linspace(0, 100, 999))).max() < largest
    times = np.linspace(0, 2.5, 26)
    np.testing.assert_allclose(
        short.references.sample(times), long.references.sample(times), atol=1e-4
    )
    assert short.references.end == 2.5
    long.assert_is_a_solution(tolerance=1e-4)


def test_a_formula_that_breaks_off_after_the_horizon_still_serves():
    assert np.abs(Completed(robots.cart(), {"x": "sqrt(25 - t)"})("theta")).max() < 0.01


@pytest.mark.parametrize(
    ("robot", "given", "cause"),
    [
        (robots.cart(), "30*sin(2*t)", "theta, w of robot1 .* no bounded one was found"),
        (
            {"dynamics": {"x": "u", "z": "x*z + 1"}},
            "tanh(t - 30)",
            "z of robot1 .* changes between",
        ),
        ({"dynamics": {"x": "u", "z": "z^2 + x"}}, "1", r"z of robot1 escapes at t = 1\.5"),
    ],
)
def test_a_motion_that_runs_away_is_refused(robot, given, cause):
    with pytest.raises(InputError, match=rf"fleet\.reference: .*{cause}"):
        Completed(robot, {"x": given}, horizon=50)


def test_a_cranes_load_swings_from_rest():
    moved = Completed(robots.cart(-G), {"x": "0.5*sin(t)"})

    def swing(time, angle):
        return angle[1], (0.5 * np.sin(time) * np.cos(angle[0]) - G * np.sin(angle[0])) / 0.5

    expected = solve_ivp(swing, (0, 20), [0, 0], "DOP853", TIMES, rtol=1e-10, atol=1e-12).y[0]
    np.testing.assert_allclose(moved("theta"), expected, atol=1e-6)
    moved.assert_is_a_solution()


def test_stable_states_and_plain_integrals_start_from_zero():
    dynamics = {"x": "v", "v": "a", "a": "u", "z": "a - z"}
    moved = Completed({"dynamics": dynamics}, {"a": "sin(t)"})
    np.testing.assert_allclose(moved("x"), TIMES - np.sin(TIMES), atol=1e-7)
    expected = (np.sin(TIMES) - np.cos(TIMES) + np.exp(-TIMES)) / 2
    np.testing.assert_allclose(moved("z"), expected, atol=1e-7)


def test_a_rotor_that_cannot_rest_turns_from_zero():
    turned = Completed({"dynamics": {"x": "u", "z": "x + sin(z)"}}, {"x": 2})
    period = 2 * np.pi / np.sqrt(3)
    np.testing.assert_allclose(turned("z", [0, period]), [0, 2 * np.pi], atol=1e-6)


def test_a_stated_start_is_kept_even_if_it_is_unstable():
    text = """
rate: 1
types: {t: {states: [x], inputs: [u], dynamics: {x: x + u}}}
agents:
  a: {type: t, reference: {states: {x: sin(t)}}}
  b: {type: t, reference: {initial: {x: 0.1}}}
"""
    references = references_of(parse_with_files(text, "m", {}), 3)
    assert references.at(3)[0][1] == pytest.approx(0.1 * np.exp(3))
