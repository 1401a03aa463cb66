"""Agreement on differences alone: u_i = K (x_i - the mean of the neighbours' x), with constant K.

Over all pairs, with d an agent's number of neighbours, the sum of d_i d_j |x_i - x_j|^2 in the
metric falls at the rate. The dynamics act on each pair, and a constant slack bounds that. The
feedback acts on each mode of the normalised Laplacian, scaled by its eigenvalue. The inequality is
affine in that, so the two ends of the spectrum cover all modes.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ccm_core import NoCertificateError
from ccm_core.internal import Array, size_limits
from ccm_model.internal import Bounds, Network
from ccm_proof._algebra.lifting import jacobian
from ccm_proof._algebra.poly import plus, product
from ccm_proof._inequalities.closed_loop import (
    Linearised,
    QuadraticForm,
    closed_loop,
    scaled,
    stacked,
)
from ccm_proof._inequalities.contraction import PlacedTables
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._structures.group import groups_of

_ROUNDING = 1e-9  # above the error of a Cholesky factorisation of the largest graph's Laplacian


@lru_cache(maxsize=4)
def laplacians_of(network: Network) -> list[Array]:
    """I - D^-1/2 A D^-1/2 of each graph, without its leader.

    With no leader, the mode in which all agree is moved from 0 to 1.
    """
    found, agents = [], network.agents
    for names in groups_of(network):
        index = {name: k for k, name in enumerate(n for n in names if agents[n].neighbours)}
        if len(names) > len(index) + 1:
            leaders = " and ".join([name for name in names if name not in index][:2])
            raise NoCertificateError(f"{leaders} both hear nobody, but only one agent can lead")
        if len(index) > (limit := size_limits.AGREEING_AGENTS):
            raise NoCertificateError(f"over the limit of {limit:,} agents that agree in one graph")
        degrees = np.array([len(agents[name].neighbours) for name in index], dtype=float)
        matrix, roots = np.diag(degrees), np.sqrt(degrees)
        for name, row in index.items():
            matrix[row, [index[n] for n in agents[name].neighbours if n in index]] = -1
        matrix /= np.outer(roots, roots)
        if index:
            found.append(
                matrix + (len(index) == len(names)) * np.outer(roots, roots) / degrees.sum()
            )
    return found


def covers_spectrum(network: Network, spectrum: Bounds) -> bool:
    """It must include 1, at which one agent tracks a reference of its own, as in a stop."""
    low, high = map(float, spectrum)
    try:
        for matrix in laplacians_of(network):
            unit = np.eye(len(matrix))
            np.linalg.cholesky(matrix - (low + _ROUNDING) * unit)
            np.linalg.cholesky((high - _ROUNDING) * unit - matrix)
    except np.linalg.LinAlgError:
        return False
    return low <= 1 <= high


class Agreement(Standalone):
    def obligations(self) -> Iterator[Obligation]:
        for law in self._layout.example:
            yield self._pairs(law)
            yield from (self._mode(law, *end) for end in enumerate(self._claim.spectrum))

    def _placed(self, law: int) -> PlacedTables:
        ranges = self._plants.of_law[law].ranges
        return PlacedTables(self._layout, self._scaling, self._values, [law], ranges)

    def _pairs(self, law: int) -> Obligation:
        plant, placed, claim = self._plants.of_law[law], self._placed(law), self._claim
        form, size, w = QuadraticForm(placed.space), len(plant.states), placed.w[0]
        p = r = both = form.vector(range(size))
        form.add_square(claim.margin * claim.rate, w, p)
        if hold := self._hold(law):
            q = form.vector(range(size))
            form.add_square(claim.margin * hold.multiplier, w, q)
            r, both = plus(p, scaled(hold.multiplier, q)), stacked(p, size, q)
        a = placed.lifter.matrix(jacobian(plant.field(), plant.states))
        form.add(2, r, product(product(a, w), p))
        form.add_square(-1, self._slack(str(law), law), both)
        return self._obligation(f"pairs {law}", "on the agreement of", placed, form)

    def _mode(self, law: int, end: int, eigenvalue: Fraction) -> Obligation:
        own, placed, hold = self._plants.of_law[law], self._placed(law), self._hold(law)
        form, size = QuadraticForm(placed.space), len(own.states)
        b, y = placed.lifter.matrix(jacobian(own.field(), own.inputs)), placed.own_gain(0)
        plant = Linearised(size, len(own.inputs), {}, b, placed.w[0], scaled(eigenvalue, y))
        loop = closed_loop(form, plant, self._claim, hold, self._hold_weight(2 * law + end))
        form.add_square(1, self._slack(str(law), law), stacked(loop.p, size, loop.q))
        return self._obligation(f"mode {law} {end}", "on the agreement of", placed, form)
