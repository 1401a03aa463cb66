"""A second proof method needs only the interface."""

import json
import math
from itertools import islice

import numpy as np
import pytest
import sympy

from ccm_core import InputError
from ccm_proof.internal import CHECKS, Poly, poly, sos
from ccm_synthesis import synthesize, verify
from ccm_synthesis._sos.problem import RELAXATIONS
from ccm_synthesis._sos.programs import levels
from ccm_synthesis._sos.relaxation.gridding import identity_at
from ccm_synthesis._sos.relaxation.method import Relaxation
from support.models import fleet
from support.oracle import oracle_for


def corners(obligation):
    for at in sos.corners(list(poly.variables_in(obligation.matrix))):
        yield {position: entry.at_signs(at) for position, entry in obligation.matrix.items()}


class Vertices(Relaxation):
    """A matrix that is affine in each variable is semidefinite on a box if it is at the corners."""

    entries = 0

    def identities(self, margin):
        rows, found = self.obligation.rows, []
        for matrix in corners(self.obligation):
            matrix |= {(k, k): matrix.get((k, k), Poly()) - Poly.constant(margin) for k in rows}
            found.append(identity_at(np.zeros((1, 0)), matrix, rows))
        return found

    def certificate(self, grams):
        return {"corners": len(list(islice(grams, len(list(corners(self.obligation))))))}

    @staticmethod
    def shortfall(obligation, certificate):
        powers = poly.variables_in(obligation.matrix)
        if max(powers.values(), default=1) > 1 or powers.keys() & obligation.space.unbounded:
            return math.inf
        for matrix in corners(obligation):
            exact = sympy.zeros(max(obligation.rows) + 1)
            for (i, j), entry in matrix.items():
                exact[i, j] = exact[j, i] = sympy.Rational(str(entry.terms.get(0, 0)))
            if not exact.is_positive_semidefinite:
                return math.inf
        return 0


@pytest.fixture
def saved_by_vertices(monkeypatch, tmp_path):
    monkeypatch.setitem(RELAXATIONS, "vertices", Vertices)
    monkeypatch.setitem(CHECKS, "vertices", Vertices.shortfall)
    monkeypatch.setattr(levels, "USUAL", (levels.LevelTemplate(degree=0, method="vertices"),))
    dynamics = {"x": "x^2/2 + v + 0.1*neighbour_sum(other.x - x)", "v": "u"}
    design = synthesize(fleet(dynamics, count=3, region={"x": [-1, 1]}), gain="decentralized")
    assert oracle_for(design).slowest_rate() >= 0.5
    design.save(tmp_path / "design.json")
    return tmp_path / "design.json"


def test_a_new_method_finds_a_proof_and_checks_it(saved_by_vertices):
    document = json.loads(saved_by_vertices.read_text())
    assert {c["method"] for c in document["proof"]["certificates"].values()} == {"vertices"}
    assert verify(saved_by_vertices).certified
    saved_by_vertices.write_text(json.dumps(document | {"rate": 5}))
    assert not verify(saved_by_vertices).certified


def test_a_method_that_this_release_lacks_is_named(saved_by_vertices, monkeypatch):
    monkeypatch.delitem(CHECKS, "vertices")
    with pytest.raises(InputError, match=r"certificates.*unknown proof method 'vertices'"):
        verify(saved_by_vertices)
