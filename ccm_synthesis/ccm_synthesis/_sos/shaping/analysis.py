"""The tightest tubes and input bounds that can be proved for given metrics and gains."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ccm_core.internal import Field, encode_exact
from ccm_proof.internal import (
    BoundObligations,
    Lifter,
    Obligation,
    Poly,
    Space,
    StatedValues,
    Terms,
    poly,
    rational,
    sos_proof,
)
from ccm_synthesis._errors import InfeasibleError
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.line_search import best_point
from ccm_synthesis._solvers.program import ExactSolution
from ccm_synthesis._sos.attempt import MARGIN, ProvedDesign, with_enough_margin
from ccm_synthesis._sos.problem import SosProblem
from ccm_synthesis._sos.programs.ansatz import Ansatz, evaluated_scalar
from ccm_synthesis._sos.programs.assembly import proof_parts
from ccm_synthesis._sos.programs.sizes import magnitude, power_of_two


def side_condition(ansatz: Ansatz, law: int, name: str, matrix: poly.Matrix) -> Obligation:
    """A constant matrix that a program keeps semidefinite, and that no proof needs."""
    return Obligation(f"side {name}", name, law, Space([ansatz.layout.charts[law]]), matrix)


class _FixedAnsatz(Ansatz):
    """A design's own tables; only the bounds and the slacks are unknown."""

    def __init__(self, proved: ProvedDesign) -> None:
        super().__init__(proved.scaling, proved.level, proved.content.gain, 0)
        self._stated = StatedValues(proved.content)

    def _make_w(self, law: int) -> Terms:
        return self._stated.w(law)

    def _make_direction(self, law: int) -> Terms:
        return self._stated.direction(law)

    def _make_rho(self, *laws: int) -> Terms:
        return self._stated.rho(*laws) if len(laws) == 1 else self._stated.link_rho(*laws)

    def _make_y(self, *laws: int) -> Terms:
        return self._stated.y(*laws) if len(laws) == 1 else self._stated.link_y(*laws)

    def _scalar(self, name: str) -> Poly:
        law = int(name.split()[1].split(",")[0])
        return self.new_scalar(law, -1.0 if name.startswith("lower") else 1.0)


class _TubeProgram(_FixedAnsatz):
    """Minimises the sum over agents of 1 / rejection."""

    def __init__(
        self, engine: Engine, proved: ProvedDesign, rate: Fraction, separate: bool
    ) -> None:
        super().__init__(proved)
        self.rate, self.separate = rate, separate
        self._supplies: list[tuple[int, float, Poly]] = []
        obligations = list(self._reciprocals())
        obligations += sos_proof.tube_obligations(self.layout, self.scaling, self, rate, separate)
        self.problem = SosProblem(engine, self, obligations)

    def _scalar(self, name: str) -> Poly:
        """An inflow (see `InequalityVariant`). The margin of its inequalities keeps it positive."""
        return self.new_scalar(int(name.split()[1]))

    def _reciprocals(self) -> Iterator[Obligation]:
        scales = {}
        for law, chart in enumerate(self.layout.charts):
            for index, column in enumerate(chart.kind.type.disturbance_columns):
                entries = Lifter([chart], 0).columns([column], 0).items()
                sizes = (magnitude(e) / float(self.scaling.units[law][r]) for (r, _), e in entries)
                size = max(sizes, default=1e-6) * chart.kind.disturbance_bounds[index]
                scales[law, index] = power_of_two(float(self.rate) / size**2)
        counts, least = Counter(self.layout.law_of.values()), min(scales.values())
        for (law, index), scale in scales.items():
            rejection = self.new_scalar(law, cap=1e6)
            supply = self.new_scalar(law, float(counts[law] * least / scale))
            self.scalars[f"rejection {law} {index}"] = rejection.scaled(rational(scale))
            self._supplies.append((law, float(scale), rejection))
            matrix = {(0, 0): supply, (0, 1): Poly.constant(1), (1, 1): rejection}
            yield side_condition(self, law, f"supply {law} {index}", matrix)

    def energy(self, found: ExactSolution) -> float:
        """The bound on any one agent's energy."""
        by_law = np.zeros(len(self.layout.charts))
        for law, scale, rejection in self._supplies:
            value = float(evaluated_scalar(rejection, found.unknowns))
            by_law[law] += 1 / scale / max(value, 1e-30)
        supply = by_law.max() if self.separate else by_law[list(self.layout.law_of.values())].sum()
        return float(supply) / (2 * float(self.rate))


def _tightest_tube(engine: Engine, proved: ProvedDesign, start: Fraction) -> _TubeProgram:
    """Separate energies suit weak coupling, and the total energy strong coupling."""
    energies: dict[tuple[Fraction, bool], float] = {}

    def energy(separate: bool, rate: Fraction) -> float:
        tube = _TubeProgram(engine, proved, rate, separate)
        energies[rate, separate] = tube.energy(tube.problem.estimate(MARGIN))
        return energies[rate, separate]

    layout = proved.level.layout
    is_coupled = layout.links and any(agent_type.sums for agent_type in layout.network.types)
    for separate in (False, True)[: 2 if is_coupled and proved.content.gain != "neighbour" else 1]:
        with suppress(InfeasibleError):
            best_point(partial(energy, separate), start, halvings=3)
    if not energies:
        raise InfeasibleError
    return _TubeProgram(engine, proved, *min(energies, key=energies.__getitem__))


def analyse(engine: Engine, proved: ProvedDesign, tube_rate: Fraction) -> ProvedDesign:
    """Add the bounds that the model's disturbances and limits call for, and check everything.

    The search for the best rate of the tube's inequality starts at `tube_rate`.
    """
    layout, programs = proved.level.layout, list[tuple[Ansatz, SosProblem]]()
    engine.monitor.report("bounding the states and inputs")
    # Two programs, or a large bound on an input would hide those on W in the solver's tolerance.
    metric, sizes = _FixedAnsatz(proved), _FixedAnsatz(proved)
    for ansatz, obligations in (
        (metric, BoundObligations(layout, proved.scaling, metric).metric()),
        (sizes, sos_proof.size_obligations(layout, proved.scaling, sizes)),
    ):
        programs.append((ansatz, SosProblem(engine, ansatz, obligations)))
    start = dict(proved.content.proof.value)
    if layout.network.has_disturbances:
        engine.monitor.report("bounding the effect of the disturbances")
        tube = _tightest_tube(engine, proved, tube_rate)
        programs.append((tube, tube.problem))
        start["bounds"] = start["bounds"] | {"tube rate": encode_exact(tube.rate)}
        start["separate_tubes"] = int(tube.separate)

    def solve_and_check(margin: float) -> ProvedDesign:
        proof = dict(start)
        for ansatz, problem in programs:
            for section, entries in proof_parts(ansatz, problem.solve(margin)).items():
                proof[section] = proof[section] | entries
        content = replace(proved.content, proof=Field(proof, "the proof"))
        verdict = check_with_margins(content, layout.network, engine.monitor.poll)
        return replace(proved, content=content, verdict=verdict)

    return with_enough_margin(solve_and_check)
