import re

import pytest

from ccm_core import NoCertificateError
from ccm_synthesis import Model, synthesize, verify

pytestmark = pytest.mark.timed


def single(dynamics, rate, **timing):
    kind = {"states": list(dynamics), "inputs": ["u"], "dynamics": dynamics}
    members = {"type": "t", "count": 1, "topology": "path", "initial": {"x": 1}}
    return Model(rate=rate, types={"t": kind}, fleet=members, **timing)


MASS, UNSTABLE = {"x": "v", "v": "u"}, {"x": "3*x + u"}


def test_a_refusal_names_a_rate_that_fits_the_period_and_the_delay():
    model = single(MASS, 5, period=0.05, delay=0.1)
    with pytest.raises(
        NoCertificateError, match=r"a period of 0\.05 s and a delay of 0\.1 s"
    ) as refusal:
        synthesize(model)
    design = synthesize(model, rate=re.search(r"--rate ([\d.]+)", str(refusal.value))[1])
    assert (design.max_period, verify(design).certified) == (0.05, True)
    assert synthesize(single(MASS, 5, period=0.01)).rate == 5


def test_where_no_rate_fits_it_names_a_period_that_does():
    with pytest.raises(NoCertificateError, match="No lower rate works") as refusal:
        synthesize(single(UNSTABLE, 1, period=1))
    period = float(re.search(r"does with a period of ([\d.]+) s", str(refusal.value))[1])
    assert synthesize(single(UNSTABLE, 1, period=period)).max_period == period


def test_gains_lean_on_the_prediction_only_with_a_warning():
    lines = []
    synthesize(single(UNSTABLE, 0.5, period=0.01, delay=0.3), progress=lines.append)
    assert sum("warning" in line and "prediction" in line for line in lines) == 1
    synthesize(single(UNSTABLE, 0.5, period=0.01, delay=0.02), progress=lines.append)
    assert sum("warning" in line for line in lines) == 1


def test_a_model_with_odometry_and_no_timing_says_what_was_assumed(solved):
    (note,) = verify(solved("diff_drive_from_rest")).notes
    assert "a period of 0.05 s and a delay of 0.1 s" in note
    assert "an ordinary base is assumed" in note
