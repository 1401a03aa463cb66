"""The order in which the search tries its strategies, when each attempt fails."""

from fractions import Fraction

import pytest

from ccm_core import InputError, NoCertificateError
from ccm_synthesis import Model
from ccm_synthesis._errors import InfeasibleError, TooLargeError
from ccm_synthesis._model import network_in
from ccm_synthesis._monitor import SearchMonitor
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._strategy import sos, state
from ccm_synthesis._strategy.driver import first_design
from ccm_synthesis._strategy.order import STRATEGIES
from ccm_synthesis._strategy.request import SearchRequest
from support.models import cubic_chain, fleet

PENDULUM = {"q": "w", "w": "9*sin(q) + u"}
MODELS = {
    "plain": lambda _: fleet(PENDULUM),
    "period": lambda _: fleet(PENDULUM, period=0.02),
    "coupled": lambda _: cubic_chain(3),
    "not affine": lambda _: fleet({"x": "x + u + u^3"}, input_limits={"u": [-1, 1]}),
    "base": lambda examples: Model.load(examples / "convoy.yaml"),
}


@pytest.fixture
def attempts(monkeypatch, examples):
    """Runs a search in which no attempt solves anything, and returns the attempts in order."""

    def run(model, gain="auto", solver=None, fails=""):
        tried = []

        def sample(search):
            name = search.layout.structure or f"samples {search.goal.gain}"
            tried.extend([name] * (name != search.layout.structure or name not in tried[-1:]))
            search.failures += [(0, InfeasibleError())] * ("samples infeasible" in fails)

        def solve_usual(search, _request):
            size = "small" if search.engine.max_entries < engine.max_entries else "usual"
            tried.append(f"{size} {search.gain}")
            search.failures += [(None, TooLargeError())] * (size == "small" and "large" in fails)

        def solve_larger(search, *_):
            tried.append(f"larger {search.gain}")
            raise NoCertificateError("none found")

        def unposed(*_):
            raise InputError("too large")

        monkeypatch.setattr(SampledSearch, "design", sample)
        monkeypatch.setattr(sos, "solve_usual", solve_usual)
        monkeypatch.setattr(sos, "solve_larger", solve_larger)
        monkeypatch.setattr(state, "find_obstruction", lambda *_: tried.append("obstruction"))
        monkeypatch.setattr(state, "refusal_on_samples", lambda _: NoCertificateError("none found"))
        if "unposed" in fails:
            monkeypatch.setattr(sos, "search_of", unposed)
        request = SearchRequest(Fraction(1), gain, solver, None, 0.01, frozenset(), True, None)
        engine = Engine("CLARABEL", None, SearchMonitor(100, None))
        with pytest.raises((InputError, NoCertificateError)):
            first_design(state.SearchState(network_in(MODELS[model](examples)), request, engine))
        return ", ".join(tried)

    return run


@pytest.mark.parametrize(
    ("model", "options", "order"),
    [
        ("plain", {}, "small rho, obstruction, samples rho, samples neighbour, larger rho"),
        ("plain", {"gain": "rho"}, "small rho, obstruction, samples rho, larger rho"),
        (
            "plain",
            {"solver": "scs"},
            "usual rho, obstruction, samples rho, samples neighbour, larger rho",
        ),
        (
            "plain",
            {"fails": "large"},
            "small rho, samples rho, usual rho, obstruction, samples neighbour, larger rho",
        ),
        (
            "plain",
            {"fails": "large, samples infeasible"},
            "small rho, samples rho, samples neighbour",
        ),
        ("plain", {"fails": "unposed"}, "samples neighbour"),
        (
            "period",
            {},
            "samples neighbour, small rho, obstruction, samples rho, usual neighbour, larger rho",
        ),
        ("period", {"gain": "rho"}, "small rho, obstruction, samples rho, larger rho"),
        (
            "coupled",
            {},
            "usual rho, obstruction, samples rho, samples neighbour, diffusive, max-separable, "
            "group, larger rho",
        ),
        ("not affine", {}, "samples neighbour"),
        ("not affine", {"gain": "rho"}, ""),
        ("base", {"gain": "rho"}, "usual rho, larger rho"),
    ],
)
def test_the_order_of_attempts(attempts, model, options, order):
    assert attempts(model, **options) == order


def test_each_strategy_has_a_name_of_its_own():
    assert len({strategy.name for strategy in STRATEGIES}) == len(STRATEGIES)
