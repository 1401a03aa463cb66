"""Solving a semidefinite program by cvxpy."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ccm_core import InputError
from ccm_core.internal import Array, unknown_name
from ccm_synthesis._errors import InfeasibleError, SolverFailureError
from ccm_synthesis._solvers.blocks import diagonal_blocks
from ccm_synthesis._solvers.program import Cost, Indices, SemidefiniteProgram, gram_indices

# Releases of cvxpy with batched constraints need NumPy 2, which Ubuntu 24.04 does not ship.
_HAS_BATCHES = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)


@dataclass(frozen=True)
class ProximalTerm:
    """ADMM's proximal term: it draws unknowns to targets, or with no weight fixes them there."""

    unknowns: Indices
    targets: Array
    weight: float | None


@dataclass(frozen=True)
class Solution:
    values: Mapping[int, float]
    grams: Sequence[Array]
    """The Gram matrices of all identities, in turn."""


def _batches(indices: Sequence[Indices]) -> list[list[int]]:
    """Matrices of one size go in one constraint, which is much faster, where cvxpy allows it."""
    batches: dict[int, list[int]] = {}
    for k, index in enumerate(indices):
        batches.setdefault(-len(index) if _HAS_BATCHES or len(index) == 1 else k, []).append(k)
    return list(batches.values())


def semidefinite(
    entries: cp.Expression, indices: Sequence[Indices], floor: Any = 0
) -> list[cp.Constraint]:
    """Each indexed matrix is at least `floor` times the identity."""
    constraints: list[cp.Constraint] = []
    for batch in _batches(indices):
        stacked, size = np.array([indices[k] for k in batch]), len(indices[batch[0]])
        shifted = entries[stacked.ravel()] - floor * np.tile(np.eye(size).ravel(), len(batch))
        shape = stacked.shape if _HAS_BATCHES else (size, size)
        cone = shifted >= 0 if size == 1 else cp.PSD(cp.reshape(shifted, shape, order="C"))
        constraints.append(cone)
    return constraints


def boundary_duals(
    equations: sparse.csr_array, indices: Sequence[Indices], solver: str, seconds: float
) -> list[Array] | None:
    """Maximise the least eigenvalue of the indexed matrices, subject to equations @ x = 0.

    Returns None if all can be positive definite, and otherwise the multiplier of each.
    """
    x, least = cp.Variable(equations.shape[1]), cp.Variable()
    diagonal = np.concatenate([np.diag(index) for index in indices])
    cones = semidefinite(x, indices, least)
    constraints = [equations @ x == 0, cp.sum(x[diagonal]) == len(diagonal), *cones]
    run(cp.Problem(cp.Maximize(least), constraints), solver, seconds)
    if float(np.asarray(least.value)) > 1e-6:
        return None
    if float(np.asarray(least.value)) < -1e-5:
        raise InfeasibleError
    duals: dict[int, Array] = {}
    for batch, cone in zip(_batches(indices), cones, strict=True):
        matrices = np.reshape(cone.dual_value, (-1, *indices[batch[0]].shape))
        duals.update(zip(batch, matrices, strict=True))
    return [duals[k] for k in range(len(indices))]


def solve(
    program: SemidefiniteProgram,
    solver: str,
    seconds: float,
    proximal: ProximalTerm | None = None,
    floor: float = 0.0,
) -> Solution:
    """Minimise the cost. `floor` is the least eigenvalue of each Gram matrix."""
    unknowns = program.unknowns()
    sizes = [size for identity in program.identities for size in identity.sizes]
    indices = [index + len(unknowns) for index in gram_indices(sizes)]
    equations = _equations(program, unknowns)
    needed, blocks = diagonal_blocks(equations, indices)
    x, found, kept = cp.Variable(len(needed)), np.zeros(equations.shape[1]), equations[:, needed]
    constraints = [kept[np.diff(kept.indptr) > 0] @ x == 0, x[0] == 1]
    constraints += semidefinite(x, blocks, floor)
    place = {int(unknown): k for k, unknown in enumerate(unknowns)}
    linear = np.zeros(x.size)
    linear[: len(place)] = [program.cost.linear.get(unknown, 0.0) for unknown in place]
    cost = linear @ x + _norms(program.cost, x, place)
    if capped := sorted(program.cost.caps.keys() & place.keys()):
        caps = np.array([program.cost.caps[unknown] for unknown in capped])
        constraints.append(cp.multiply(x[[place[unknown] for unknown in capped]], 1 / caps) <= 1)
    if proximal is not None and len(proximal.unknowns):
        distance = x[np.searchsorted(unknowns, proximal.unknowns)] - proximal.targets
        if proximal.weight is None:
            constraints.append(distance == 0)
        else:
            cost = cost + proximal.weight / 2 * cp.sum_squares(distance)
    run(cp.Problem(cp.Minimize(cost), constraints), solver, seconds)
    found[needed] = x.value
    if not np.all(np.abs(found) < 1e30):
        raise SolverFailureError(f"{solver} gave values that are not finite")
    return Solution({u: float(found[k]) for u, k in place.items()}, [found[i] for i in indices])


def _norms(cost: Cost, x: cp.Variable, place: Mapping[int, int]) -> Any:
    by_length: dict[int, list[tuple[float, list[int]]]] = {}
    for weight, members in cost.norms:
        if present := [place[unknown] for unknown in members if unknown in place]:
            by_length.setdefault(len(present), []).append((weight, present))
    total: Any = 0
    for length, groups in by_length.items():
        stacked = x[[position for _, present in groups for position in present]]
        lengths = cp.norm(cp.reshape(stacked, (len(groups), length), order="C"), 2, axis=1)
        total = total + np.array([weight for weight, _ in groups]) @ lengths
    return total


def _equations(program: SemidefiniteProgram, unknowns: Indices) -> sparse.csr_array:
    rows, columns, values = [], [], []
    row, column = 0, len(unknowns)
    for identity in program.identities:
        rows += [identity.known[0] + row, identity.gram[0] + row]
        columns += [np.searchsorted(unknowns, identity.known[1]), identity.gram[1] + column]
        values += [identity.known[2], -identity.gram[2]]
        row += identity.rows
        column += sum(size * (size + 1) // 2 for size in identity.sizes)
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    return sparse.csr_array(entries, shape=(row, column))


def run(problem: cp.Problem, solver: str, seconds: float) -> None:
    """Solve, or raise `InfeasibleError` or `SolverFailureError`."""
    seconds = max(seconds, 0.01)
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {
            "time_limit": seconds,
            "max_iter": 100,
            "chordal_decomposition_enable": False,
            "max_threads": 1,
        },
        # A stall is often near enough, and the check decides.
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}, "accept_unknown": True},
        "SCS": {"time_limit_secs": seconds, "eps": 1e-7},
    }
    # `catch_warnings` is not safe here, on a thread that may outlive its search.
    warnings.filterwarnings("ignore", module=r"ccm_synthesis\._solvers\.conic|cvxpy\.")
    try:
        problem.solve(solver=solver, canon_backend="SCIPY", **options[solver])
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # MOSEK's errors and Clarabel's panics share no base class
        raise SolverFailureError(f"{solver} stopped with {type(error).__name__}") from None
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        raise InfeasibleError
    is_solved = problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT)
    if not is_solved or any(variable.value is None for variable in problem.variables()):
        raise SolverFailureError(f"{solver} ended with the status '{problem.status}'")


@cache
def mosek_problem() -> str | None:
    """Why MOSEK cannot be used, or None if it can."""
    try:
        import mosek
    except ImportError:
        return "it is not installed"
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        return "it has no valid licence"
    return None


def other_solver(failed: str) -> str:
    if failed != "CLARABEL":
        return "CLARABEL"
    return "SCS" if mosek_problem() else "MOSEK"


def choose_solver(requested: str | None) -> str:
    """Clarabel by default, which solves a program sooner than cvxpy can pose it for MOSEK."""
    if requested is None or requested.lower() == "auto":
        return "CLARABEL"
    name = requested.upper()
    if name not in ("CLARABEL", "MOSEK", "SCS"):
        raise InputError(unknown_name("solver", requested, ["auto", "clarabel", "mosek", "scs"]))
    if name == "MOSEK" and mosek_problem():
        raise InputError(f"MOSEK cannot be used: {mosek_problem()}. Try --solver clarabel")
    if name not in cp.installed_solvers():
        raise InputError(f"{name} cannot be used: it is not installed")
    return name
