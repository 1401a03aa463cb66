import os

import pytest

# So that each demo takes a domain of its own, and not the one that the user's robots are in.
os.environ.pop("ROS_DOMAIN_ID", None)


@pytest.fixture
def without_ccm_sim(tmp_path_factory, monkeypatch):
    """Child processes cannot import ccm_sim. Name it before `graph`."""
    folder = tmp_path_factory.mktemp("hidden")
    (folder / "ccm_sim.py").write_text("raise ImportError('ccm_sim is not installed')")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


@pytest.fixture
def graph(tmp_path):
    from support.ros import open_graph

    with open_graph(tmp_path) as opened:
        yield opened
    assert "Traceback" not in opened.log(), opened.log()
