import pytest

from ccm_synthesis._diagnosis.advice import Adviser
from ccm_synthesis._strategy import driver


@pytest.fixture
def squares_only(monkeypatch):
    """For what sums of squares do when samples cannot take over."""
    monkeypatch.setattr(driver._Driver, "_can_sample", lambda _: False)


@pytest.fixture
def no_advice(monkeypatch):
    """Refusals come with their cause alone, which is far sooner."""
    monkeypatch.setattr(Adviser, "look_for", lambda *_, **__: None)
