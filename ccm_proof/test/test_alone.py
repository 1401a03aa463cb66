"""The checker where no solver, search, planner or ROS can be imported."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import ccm_proof
import ccm_synthesis

RELEASES = Path(__file__).parents[2] / "test" / "releases"
DESIGNS = sorted(RELEASES.glob("*/designs/*.json"))
SOS, BERNSTEIN = (RELEASES / "ca54165" / "designs" / f"{n}.json" for n in ("starter", "ackermann"))
SOLVERS = ("cvxpy", "clarabel", "scs")
THE_REST = (*SOLVERS, "ccm_synthesis", "ccm_planning", "rclpy")
VERDICTS = """
import dataclasses, json, ccm_proof
print(json.dumps([dataclasses.asdict(ccm_proof.verify(path)) for path in sys.argv[1:]]))
"""


def run_without(modules, code, *arguments):
    """A module that is None in `sys.modules` cannot be imported."""
    code = f"import runpy, sys; sys.modules.update(dict.fromkeys({modules}))\n{code}"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def command_without(modules, package, *arguments):
    code = f"runpy.run_module({package!r}, run_name='__main__', alter_sys=True)"
    result = run_without(modules, code, *arguments)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def tampered(design, folder):
    document, path = json.loads(design.read_text()), folder / design.name
    document["laws"][0]["W"][0][3] = -1
    path.write_text(json.dumps(document))
    return path


def test_the_child_process_cannot_import_what_is_withheld():
    assert "ModuleNotFoundError" in run_without(SOLVERS, "import cvxpy").stderr


def test_the_public_names():
    assert ccm_proof.__all__ == ["Verdict", "verify"]
    assert ccm_proof.Verdict is ccm_synthesis.Verdict


@pytest.mark.lengthy
def test_every_released_design_is_certified_and_a_tampered_one_is_not(tmp_path):
    assert len(DESIGNS) >= 12
    spoiled = [tampered(design, tmp_path) for design in (SOS, BERNSTEIN)]
    result = run_without(THE_REST, VERDICTS, *DESIGNS, *spoiled)
    assert result.returncode == 0, result.stderr
    verdicts = json.loads(result.stdout)
    assert [v["certified"] for v in verdicts] == [True] * len(DESIGNS) + [False, False]
    for design, alone in zip(DESIGNS, verdicts, strict=False):
        whole = ccm_synthesis.verify(design)
        for name in ("rate", "overshoot", "tubes", "errors", "sampled_rate", "speed_rates"):
            assert alone[name] == getattr(whole, name), (design, name)


@pytest.mark.lengthy
def test_a_proof_by_sums_of_squares_needs_neither_numba_nor_scipy(saved):
    result = command_without((*THE_REST, "numba", "scipy"), "ccm_proof", saved("three_agent"))
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("certified: rate 0.5, overshoot at most ")


@pytest.mark.lengthy
def test_the_command_tells_a_failed_proof_from_bad_input(saved, tmp_path):
    refused = command_without(THE_REST, "ccm_proof", tampered(saved("three_agent"), tmp_path))
    assert refused.returncode == 1
    assert refused.stdout.startswith("not certified: ")
    (tmp_path / "broken.json").write_text("{")
    for arguments in ([tmp_path / "broken.json"], [tmp_path / "missing.json"], []):
        result = command_without(THE_REST, "ccm_proof", *arguments)
        assert (result.returncode, result.stdout) == (2, "")
        assert "error: " in result.stderr


@pytest.mark.lengthy
@pytest.mark.parametrize("design", [SOS, BERNSTEIN], ids=["sos", "bernstein"])
def test_ccm_verify_needs_no_solver(design):
    result = command_without(SOLVERS, "ccm", "verify", design)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith("certified: rate ")


@pytest.mark.lengthy
def test_ccm_synthesize_names_the_solver_that_is_missing(tmp_path):
    result = command_without(SOLVERS, "ccm", "synthesize", "three_agent", "-o", tmp_path / "d.json")
    assert result.returncode == 1
    assert "error: cvxpy is not installed" in result.stderr
