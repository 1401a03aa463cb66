"""The rules of the layout that import-linter does not hold, and that it can fail on the rest."""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from support.commands import ccm_process
from support.imports import imported_names

ROOT = Path(__file__).parents[1]
SOURCES = {path.parent.name: path.parent for path in ROOT.glob("ccm*/ccm*/__init__.py")}
FOLDERS = (*SOURCES, "benchmarks", "docs", "examples", "launch", "test")
FILES = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
INTERNAL_APIS = sorted(
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")
    for folder in SOURCES.values()
    for path in (*folder.glob("internal*.py"), *folder.glob("internal/*.py"))
)
MOST_FILES = 15
MOST_LINES = 400


def imported_from_other_packages(path):
    """Dotted names. What lies outside the packages' folders belongs to the root package."""
    top = path.relative_to(ROOT).parts[0]
    others = SOURCES.keys() - {top if top in SOURCES else "ccm"}
    return (name for name in imported_names(path) if name.partition(".")[0] in others)


@pytest.fixture(scope="module")
def crossings():
    return {(path, name) for path in FILES for name in imported_from_other_packages(path)}


def test_no_source_test_or_script_reaches_into_another_package(crossings):
    assert len(crossings) > 500
    assert {(path, name) for path, name in crossings if "._" in name} == set()


@pytest.mark.parametrize("api", INTERNAL_APIS)
def test_an_internal_api_declares_exactly_what_others_use(crossings, api):
    module = import_module(api)
    used = {name.rpartition(".")[2] for _, name in crossings if name.rpartition(".")[0] == api}
    entry_points = "".join(path.read_text() for path in ROOT.glob("ccm*/setup.py"))
    declared = set(getattr(module, "__all__", ())) or {n for n in vars(module) if n[0] != "_"}
    declared -= {"ros"}
    used |= {name for name in declared if f"{api}:{name}" in entry_points}
    assert declared == used
    assert used <= set(dir(module))
    assert all(hasattr(module, name) for name in used)


def test_no_folder_of_source_is_a_heap():
    counts = Counter(path.parent for folder in SOURCES.values() for path in folder.rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


@pytest.fixture(scope="module")
def texts():
    paths = (path for folder in SOURCES.values() for path in folder.rglob("*.py"))
    return {str(path.relative_to(ROOT)): path.read_text() for path in paths}


def test_no_source_file_is_long(texts):
    assert [path for path, text in texts.items() if text.count("\n") > MOST_LINES] == []


def test_one_class_name_is_one_class_and_each_constant_stands_by_itself(texts):
    nodes = [(path, node) for path, text in texts.items() for node in ast.parse(text).body]
    names = Counter(node.name.lstrip("_") for _, node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
    targets = [(path, node.targets[0]) for path, node in nodes if isinstance(node, ast.Assign)]
    packed = [(path, ast.unparse(t)) for path, t in targets if isinstance(t, ast.Tuple)]
    assert [(path, names) for path, names in packed if names.isupper()] == []


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True, timeout=120).split())


@pytest.mark.timed
def test_an_internal_api_loads_nothing_slow_until_it_is_used():
    apis = ", ".join(api for api in INTERNAL_APIS if not api.endswith("ros"))
    assert not loaded_by(f"import {apis}") & {"cvxpy", "matplotlib", "numba", "rclpy", "sympy"}


@pytest.mark.timed
def test_a_robots_rules_load_no_model_and_of_planning_only_what_runs_on_board():
    """import-linter cannot follow a lazy import."""
    loaded = loaded_by("from ccm_node_controller.internal import RobotLoop")
    assert not loaded & {"ccm_model", "ccm_proof", "sympy"}
    planning = {name.split(".")[2] for name in loaded if name.startswith("ccm_planning._online.")}
    assert planning == {"onboard"}


@pytest.mark.timed
def test_a_field_test_is_planned_and_reported_with_no_ccm_sim(without_ccm_sim, tmp_path):
    loaded = loaded_by(
        "import pathlib; from ccm._fleet.processes import FleetOptions, fleet_processes; "
        "options = FleetOptions('diff_drive_trip', backend='hardware', record='bag', rviz=True); "
        f"assert len(fleet_processes(options, pathlib.Path({str(tmp_path)!r}))) == 8"
    )
    assert not loaded & {"ccm_sim", "cvxpy"}
    bag = ROOT / "test" / "releases" / "ffe72cd" / "demos" / "diff_drive_trip"
    ccm_process("report", bag, "-o", tmp_path / "page.html")
    with pytest.raises(subprocess.CalledProcessError):
        loaded_by("import ccm_sim")


@pytest.mark.timed
@pytest.mark.parametrize(
    ("contract", "file", "line"),
    [
        ("packages", "ccm_station/_record.py", "import ccm_sim.internal"),
        ("internal", "ccm_sim/_world.py", "import ccm_model._network"),
        ("circles", "ccm_station/_evaluation/columns.py", "import ccm_station._recording.run"),
        ("ros", "ccm_node_controller/_supervisor/supervisor.py", "import rclpy"),
        ("ros", "ccm_model/_network.py", "import sensor_msgs.msg"),
        ("nodes", "ccm_model/_geometry.py", "import ccm_core.internal.ros"),
        ("robot", "ccm_node_controller/_kernel/group.py", "import cvxpy"),
        ("core", "ccm_core/_design/table.py", "import numba"),
        ("solver", "ccm_proof/_verification.py", "import cvxpy"),
        ("simulation", "ccm/_fleet/processes.py", "import ccm_sim"),
        ("packages", "ccm_proof/_verification.py", "import ccm_planning"),
        ("checker", "ccm_model/_network.py", "import rosbags"),
        ("synthesis", "ccm_synthesis/_timing/loop.py", "import ccm_synthesis._strategy.driver"),
        ("planning", "ccm_planning/_clean/laps.py", "import ccm_planning._fit.splines"),
    ],
)
def test_the_linter_catches_each_kind_of_stray_import(tmp_path, contract, file, line):
    pytest.importorskip("importlinter")
    for name, folder in SOURCES.items():
        shutil.copytree(folder, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    with open(tmp_path / file, "a") as source:
        print(line, file=source)
    linter = os.path.join(os.path.dirname(sys.executable), "lint-imports")
    command = [linter, "--no-cache", "--config", ROOT / ".importlinter", "--contract", contract]
    result = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False
    )
    assert "0 kept, 1 broken" in result.stdout, result.stdout + result.stderr
