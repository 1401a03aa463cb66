import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ccm_core import RunError
from ccm_model._evaluation.integrator import Integrator
from ccm_synthesis.internal import network_in
from support.models import fleet


def test_the_coupled_plant_agrees_with_scipy(examples):
    def field(_, state):
        x, y, z = state.reshape(3, 3).T
        heard = np.array([x[1], x[0] + x[2], x[1]])
        return np.ravel(
            [-x + z - 0.001 * (x - heard), x**2 - y - 2 * x * z + z, [1, 2, -1] - y], "F"
        )

    integrator = Integrator(network_in(examples / "three_agent.yaml"))
    expected = solve_ivp(field, (0, 0.7), integrator.states.copy(), rtol=1e-12, atol=1e-12).y[:, -1]
    integrator.inputs[:] = [1, 2, -1]
    integrator.advance(0.7)
    np.testing.assert_allclose(integrator.states, expected, rtol=1e-8)


def test_every_function_has_its_value():
    text = (
        "sin(x) + 2*cos(x) + 3*tan(x) + 4*tanh(x) + 5*atan(x) + "
        "6*exp(x) + 7*log(x) + sqrt(x)/x^7 + pi*u"
    )
    integrator, x = Integrator(network_in(fleet({"x": text}, fleet={"initial": {"x": 0.8}}))), 0.8
    integrator.inputs[:] = 2
    values = [f(x) for f in (np.sin, np.cos, np.tan, np.tanh, np.arctan, np.exp, np.log)]
    assert integrator.rates()[0] == pytest.approx(np.dot(range(1, 8), values) + x**-6.5 + 2 * np.pi)


def test_a_solution_that_escapes_is_reported_with_its_time():
    integrator = Integrator(network_in(fleet({"x": "x^2 + u"}, fleet={"initial": {"x": 2}})))
    with pytest.raises(RunError, match=r"robot1 escapes.* t = 0\.5 s"):
        integrator.advance(1.0)
