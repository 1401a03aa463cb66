"""Fixtures for every test folder. They import late, so one package can be tested alone."""

import gc
import os
from pathlib import Path
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "ccm",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ccm")

ROOT = Path(__file__).parent
# sympy would take FLINT for its numbers, which users lack, and which must stay a second opinion.
os.environ.setdefault("SYMPY_GROUND_TYPES", "gmpy")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "graph" in item.fixturenames and not item.get_closest_marker("timed"):
            item.add_marker("real_time")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gazebo"):
        from support.gazebo import why_no_gazebo

        if why := why_no_gazebo():
            pytest.skip(f"not run in Gazebo: {why}")


def pytest_collection_finish():
    """Collections of cycles need not pass over all the modules, again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def empty_cache(tmp_path_factory, monkeypatch):
    """No test sees the designs that another, or the user, left."""
    monkeypatch.setenv("CCM_CACHE", str(tmp_path_factory.getbasetemp() / "caches" / uuid4().hex))


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def verdicts():
    """Models that test what ccm claims and refuses."""
    return ROOT / "test" / "data" / "verdicts"


@pytest.fixture(scope="session")
def claims():
    """Models that cross features. Each says at its top what is right."""
    return ROOT / "test" / "data" / "claims"


@pytest.fixture(scope="session")
def saved():
    """The path of a design that was saved in test/data. These files are never written again."""
    return lambda name: ROOT / "test" / "data" / f"{name}.json"


@pytest.fixture(scope="session")
def solved(examples):
    """The path of a design for an example."""
    from support.designs import solved_once

    return lambda name, gain="rho": solved_once(name, examples / f"{name}.yaml", gain)
