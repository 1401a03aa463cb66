"""Newton's method at many times at once. Arrays have a row for each variable."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array
from ccm_model.internal import Assignment, CompiledTape, Function, Tape

LARGEST = 1e150  # a larger value counts as infinite
_SINGULAR = 1e-7  # of the largest singular value, below which the pseudo-inverse drops one
_TOLERANCE = 1e-7  # the step at which it has converged
_COMPILED_STEPS = 3  # from a close guess, with no test of convergence
_Vector = Sequence[int]


class NewtonSolver:
    """Takes least-squares steps if overdetermined, and minimum-norm steps if underdetermined."""

    def __init__(self, tape: Tape, equations: _Vector, unknowns: _Vector) -> None:
        self._tape, self.equations, self.unknowns = tape, equations, unknowns
        self.known = sorted(tape.leaves(*equations) - set(unknowns))
        self.columns = tape.jacobian(equations, unknowns)
        self._entries = [entry for column in self.columns for entry in column]
        self._is_fixed = not tape.leaves(*self._entries)
        self.is_linear = tape.leaves(*self._entries).isdisjoint(unknowns)

    def _function(self, outputs: _Vector) -> Function:
        return Function(self._tape, outputs, [*self.unknowns, *self.known])

    @cached_property
    def _residuals(self) -> Function:
        return self._function(self.equations)

    @cached_property
    def _jacobian(self) -> Function:
        return self._function(self._entries)

    @cached_property
    def _step(self) -> Function:
        return self._function([*self.pseudo_solve(self.equations), *self._factors[2]])

    @property
    def size(self) -> int:
        """The number of operations in a step."""
        return len(self._residuals if self._is_fixed else self._step)

    @cached_property
    def _factors(self) -> tuple[list[_Vector], list[list[int]], list[int]]:
        """Gram-Schmidt on the columns, or on the rows if those are fewer: the orthogonal vectors,
        the coefficients of each along the earlier ones, and their squared lengths."""
        tape, is_wide = self._tape, len(self.unknowns) > len(self.equations)
        factors: tuple[list[_Vector], list[list[int]], list[int]] = [], [], []
        for vector in zip(*self.columns, strict=True) if is_wide else self.columns:
            rest, components = _projected(tape, vector, factors[0], factors[2])
            factors[0].append(rest)
            factors[1].append(components)
            factors[2].append(tape.dot(rest, rest))
        return factors

    def pseudo_solve(self, vector: _Vector) -> list[int]:
        """The Jacobian's pseudo-inverse times a vector, on the tape. It must have full rank."""
        tape, (basis, components, lengths) = self._tape, self._factors
        if len(self.unknowns) > len(self.equations):
            parts: list[int] = []
            for entry, own in zip(vector, components, strict=True):
                parts.append(tape.subtract(entry, tape.dot(own, parts)))
            weights = list(map(tape.divide, parts, lengths))
            return [tape.dot((b[k] for b in basis), weights) for k in range(len(self.unknowns))]
        result = _projected(tape, vector, basis, lengths)[1]
        for k in reversed(range(len(result))):
            later = tape.dot((own[k] for own in components[k + 1 :]), result[k + 1 :])
            result[k] = tape.subtract(result[k], later)
        return result

    def assignments(self) -> list[Assignment]:
        """Newton steps for a `CompiledTape`, enough to converge from a close guess."""
        improved = list(map(self._tape.subtract, self.unknowns, self.pseudo_solve(self.equations)))
        return [(self.unknowns, improved)] * (1 if self.is_linear else _COMPILED_STEPS)

    @cached_property
    def _stepper(self) -> CompiledTape:
        tape = self._tape
        trends, last = ([tape.leaf() for _ in self.unknowns] for _ in range(2))
        weights = [tape.leaf() for _ in self.unknowns]
        moves = map(tape.subtract, self.unknowns, last)
        assignments = [
            (self.unknowns, list(map(tape.add, last, trends))),
            *self.assignments(),
            (trends, list(map(tape.multiply, weights, moves))),
            (last, self.unknowns),
        ]
        return CompiledTape(tape, (last, trends, weights, self.known), assignments)

    def stepped(self, last: Array, trend: Array, is_carried: Array, known: Array) -> Array:
        """Solve time by time, each guess extrapolated from the last two. Nothing is checked."""
        program, found = self._stepper, np.empty((known.shape[1], len(last)))
        current, trends, weights, given = program.groups
        current[:], trends[:], weights[:] = last, trend, is_carried
        for index, row in enumerate(np.ascontiguousarray(known.T)):
            given[:] = row
            program.run()
            found[index] = current
        return found.T

    def residuals(self, guess: Array, known: Array) -> Array:
        return self._residuals([*guess, *known], guess.shape[1])

    def _inverses(self, guess: Array, known: Array) -> Array:
        entries = np.nan_to_num(self._jacobian([*guess, *known], guess.shape[1]))
        matrices = entries.clip(-LARGEST, LARGEST).reshape(len(guess), -1, guess.shape[1]).T
        return np.linalg.pinv(matrices, _SINGULAR)

    def _change(self, guess: Array, known: Array) -> Array:
        if self._is_fixed:
            inverse = self._inverses(guess[:, :1], known[:, :1])[0]
            return np.asarray(-inverse @ np.nan_to_num(self.residuals(guess, known)))
        values = self._step([*guess, *known], guess.shape[1])
        change, lengths = -values[: len(guess)], values[len(guess) :]
        is_regular = lengths.min(axis=0) > 100 * _SINGULAR**2 * lengths.max(axis=0)
        if len(odd := np.flatnonzero(~(is_regular & np.isfinite(change.sum(axis=0))))):
            there = guess[:, odd], known[:, odd]
            residuals = np.nan_to_num(self.residuals(*there))
            change[:, odd] = -np.einsum("tue,et->ut", self._inverses(*there), residuals)
        return change

    def solve(self, guess: Array, known: Array, steps: int = 30) -> tuple[Array, NDArray[np.bool_]]:
        """The solutions, and whether each has converged."""
        found, is_done = np.array(guess, dtype=float), np.ones(guess.shape[1], dtype=bool)
        if not (self.equations and self.unknowns):
            return found, is_done
        if self.is_linear:
            return found + self._change(found, known), is_done
        active, guess = np.arange(len(is_done)), found
        for _ in range(steps):
            change = self._change(guess, known)
            sizes = np.abs(change)
            guess = guess + change / np.maximum(1.0, (sizes / (1 + np.abs(guess))).max(axis=0))
            is_open = ~(sizes.max(axis=0) < _TOLERANCE)
            if len(active) == len(is_done):
                found = guess
            else:
                found[:, active] = guess
            if not is_open.all():
                active, guess, known = active[is_open], guess[:, is_open], known[:, is_open]
                if not len(active):
                    break
        is_done[active] = False
        return found, is_done


def _projected(
    tape: Tape, vector: _Vector, basis: Sequence[_Vector], lengths: _Vector
) -> tuple[_Vector, list[int]]:
    """The part of a vector orthogonal to an orthogonal basis, and its coefficients in the basis."""
    components = []
    for direction, length in zip(basis, lengths, strict=True):
        components.append(component := tape.divide(tape.dot(direction, vector), length))
        vector = [
            tape.subtract(entry, tape.multiply(component, along))
            for entry, along in zip(vector, direction, strict=True)
        ]
    return vector, components
