"""The manifests, and the layering that they promise."""

import ast
import re
from pathlib import Path

import pytest
from catkin_pkg.package import parse_package

import ccm
from support.imports import imported_names

ROOT = Path(__file__).parents[1]
PACKAGES = ("ccm_msgs", *sorted(path.parent.name for path in ROOT.glob("ccm_*/setup.py")))


def needs(folder):
    manifest = parse_package(str(ROOT / folder))
    return {d.name for d in manifest.exec_depends + manifest.buildtool_depends}


def imports(package):
    paths = (ROOT / package / package).rglob("*.py")
    return {name.partition(".")[0] for path in paths for name in imported_names(path)}


@pytest.mark.parametrize("folder", [".", *PACKAGES])
def test_each_manifest_is_valid(folder):
    warnings = []
    manifest = parse_package(str(ROOT / folder), warnings=warnings)
    assert (warnings, manifest.version, manifest.licenses) == ([], ccm.__version__, ["Apache-2.0"])


def test_the_root_manifest_tells_rosdep_all_that_the_packages_need():
    assert set().union(*map(needs, PACKAGES)) - set(PACKAGES) <= needs(".")
    assert not needs(".") & set(PACKAGES)


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_a_package_declares_the_ros_packages_that_it_imports(package):
    used = {
        name
        for name in imports(package)
        if name.startswith(("ccm", "rcl")) or name.endswith(("_msgs", "_interfaces"))
    }
    assert used - {package} <= needs(package)


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_a_package_declares_the_libraries_that_it_imports(package):
    declared = {name.removeprefix("python3-").removesuffix("-pip") for name in needs(package)}
    libraries = {
        "cvxpy",
        "matplotlib",
        "numba",
        "numpy",
        "rosbags",
        "scipy",
        "sympy",
        "yaml",
    }
    assert imports(package) & libraries == declared & libraries


def test_the_wheel_holds_every_python_package():
    listed = re.findall(
        r'^    "(ccm\w*)/\1",$', (ROOT / "pyproject.toml").read_text(), re.MULTILINE
    )
    assert set(listed) == {"ccm", *PACKAGES[1:]}


def test_a_robots_packages_import_no_solver():
    assert not (imports("ccm_core") | imports("ccm_node_controller")) & {
        "cvxpy",
        "sympy",
        "scipy",
        "ccm_synthesis",
        "ccm_sim",
        "ccm_model",
        "ccm_station",
    }


def test_no_source_evaluates_or_unpickles_text():
    for package in ("ccm", *PACKAGES[1:]):
        for path in (ROOT / package / package).rglob("*.py"):
            names = {
                getattr(node, "id", None) or getattr(node, "attr", None)
                for node in ast.walk(ast.parse(path.read_text()))
            }
            assert not names & {
                "eval",
                "exec",
                "sympify",
                "parse_expr",
                "lambdify",
                "pickle",
                "unsafe_load",
            }, path
            # These unpickle too, so they serve only between ccm and a child that it has started.
            assert path.match("_solvers/workers.py") or not names & {"Connection", "Pipe"}, path
