import pytest

from ccm_synthesis._diagnosis.advice import Adviser
from ccm_synthesis._strategy.state import SearchState


@pytest.fixture
def sos_only(monkeypatch):
    """For what sums of squares do when samples cannot take over."""
    monkeypatch.setattr(SearchState, "can_sample", False)


@pytest.fixture
def no_advice(monkeypatch):
    """Refusals come with their cause alone, which is far sooner."""
    monkeypatch.setattr(Adviser, "look_for", lambda *_, **__: None)
