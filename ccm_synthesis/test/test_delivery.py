"""What `synthesize` gives out, and when: a design that robots can run, within the time limit."""

import time

import numpy as np
import pytest

from ccm_core import NoCertificateError, RunError
from ccm_core.internal import DesignData
from ccm_node_controller import Controller
from ccm_synthesis import synthesize, verify
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._strategy import sos
from support.models import fleet


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (DesignData, "to_text", lambda _: "{}"),
        (Controller, "step", lambda *_: np.array([np.nan])),
        (Controller, "step", lambda *given: given[3] + 0.01),
    ],
)
def test_a_design_that_a_robot_cannot_use_is_our_bug(monkeypatch, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(RunError, match="This is a bug in ccm"):
        synthesize(fleet({"x": "x + u"}))


@pytest.mark.timed
def test_a_proved_design_is_given_when_time_ends_while_tuning(monkeypatch):
    guaranteed, lines = sos.with_guarantees, []

    def endless(search, *arguments):
        while arguments[-1]:
            search.engine.monitor.poll()
            time.sleep(0.02)
        return guaranteed(search, *arguments)

    model = fleet({"x": "u + d"}, disturbances={"d": 0.1})
    synthesize(model)
    monkeypatch.setattr(sos, "with_guarantees", endless)
    monkeypatch.setattr("ccm_synthesis._monitor.SearchMonitor.is_short_of_time", True)
    assert verify(synthesize(model, time_limit=2, progress=lines.append)).tubes
    assert any("time ran out while tuning" in line for line in lines)


def test_a_rate_past_the_period_is_refused_before_any_sos_program_and_before_advice(monkeypatch):
    class HeardError(Exception):
        pass

    def progress(line):
        if "no certificate" in line:
            raise HeardError(line)

    tried, attempt = [], SosSearch.attempt
    monkeypatch.setattr(SosSearch, "attempt", lambda *a: tried.append(a[2]) or attempt(*a))
    model = fleet({"x": "u + neighbour_sum(sin(other.x))"}, 200, 2, period=0.1)
    with pytest.raises(HeardError, match=r"stand a period of 0\.1 s\. Looking for what does work"):
        synthesize(model, progress=progress)
    assert 200 not in tried


def test_a_plant_that_decays_by_itself_is_not_held_to_the_period(no_advice):
    assert synthesize(fleet({"x": "-50*x - x^3 + u"}, 40, period=0.1)).rate == 40
    with pytest.raises(NoCertificateError):
        synthesize(fleet({"x": "-50*x - x^3 + u"}, 400, period=0.1))
