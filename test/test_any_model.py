"""No model ends in a traceback, and whatever is certified is so."""

from contextlib import suppress

import pytest

from ccm_core import CcmError, InputError, NoCertificateError
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.oracle import oracle_for
from support.random_models import any_model

pytestmark = pytest.mark.timed


SOLVABLE = (2, 5, 6, 10, 14, 16)
"""These seeds' models must be proved and run. The rest are refused, or may run out of time."""


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.slow] * (k >= 9)) for k in range(24)]
)
def test_a_random_model_is_proved_and_runs_or_is_refused_with_a_cause(seed):
    gain, is_solvable = ("rho", "neighbour", "decentralized")[seed % 3], seed in SOLVABLE
    try:
        design = synthesize(
            Model(**any_model(seed)), gain=gain, time_limit=60 if is_solvable else 3
        )
    except NoCertificateError as refusal:
        assert not is_solvable
        assert refusal.reason in ("none_exists", "none_found", "solver_failure", "time_limit")
        assert "no certificate" in str(refusal) or "the rate is proved" in str(refusal)
        return
    except InputError as error:
        assert not is_solvable
        assert "the model" in str(error) or "too large" in str(error)
        return
    assert verify(design).certified
    assert oracle_for(design).slowest_rate(samples=100, descents=1) >= design.rate * (1 - 1e-6)
    with suppress(() if is_solvable else CcmError):  # a start far outside the region may escape
        run = simulate(design, min(3, 300 * design.max_period))
        assert len(run.times) > 1


def test_a_metric_that_vanishes_in_doubles_ends_in_a_refusal():
    dynamics = {"x": "-1e-90*exp(x/4)", "y": "1e90*x - u"}
    kind = {"states": ["x", "y"], "inputs": ["u"], "region": {"x": [0, 1e-9]}, "dynamics": dynamics}
    model = Model(rate=0.5, types={"t": kind}, agents={"a": {"type": "t"}}, period=0.01, delay=0.05)
    with pytest.raises(NoCertificateError):
        synthesize(model, gain="decentralized", time_limit=3)
