import pytest

from ccm_synthesis._search import driver
from ccm_synthesis._search.refusal.advice import Adviser


@pytest.fixture
def squares_only(monkeypatch):
    """For what sums of squares do when samples cannot take over."""
    monkeypatch.setattr(driver._Driver, "_can_sample", lambda _: False)


@pytest.fixture
def no_advice(monkeypatch):
    """Refusals come with their cause alone, which is far sooner."""
    monkeypatch.setattr(Adviser, "look_for", lambda *_, **__: None)
