"""The tightest value of a bound on a design whose W and gains are known."""

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import Obligation
from ccm_synthesis._sampled.samples import SampledObligation

_ROOM = 0.004  # the fraction by which a bound is eased, so that it can be proved
_MAX_ROUNDS = 12  # of adding the points that violate it
_POINTS = 200  # at the start, and at most in each round


def _extreme(constant: Array, slope: Array) -> tuple[float, float]:
    """The s at which constant + s slope is just semidefinite, and the side on which it is so.

    `slope` is diagonal, with entries of one sign.
    """
    diagonal = np.einsum("kii->ki", slope)
    moved, side = np.flatnonzero(diagonal[0]), float(np.sign(diagonal.sum()))
    rest = np.setdiff1d(np.arange(diagonal.shape[1]), moved)
    across = constant[:, rest][:, :, moved]
    solved = np.linalg.solve(constant[:, rest][:, :, rest], across)
    part = constant[:, moved][:, :, moved] - across.swapaxes(1, 2) @ solved
    roots = np.sqrt(np.abs(diagonal[:, moved]))
    return -side * np.linalg.eigvalsh(part / roots[:, :, None] / roots[:, None]).min(), side


def tightest(obligation: Obligation) -> tuple[int, float]:
    """The obligation's one unknown, and its best value with a little room."""
    sampled, random = SampledObligation(obligation, obligation), np.random.default_rng(0)
    points, (unknown,) = sampled.spread(_POINTS, random), sampled.unknowns
    for _ in range(_MAX_ROUNDS):
        batch = sampled.batch(points)
        value, side = _extreme(batch.constant, batch.change(np.ones(unknown + 1)))
        x = np.full(unknown + 1, value * (1 + side * _ROOM / 4))
        if not len(worse := sampled.violations(x, 1.0, _POINTS, random)):
            break
        points = np.vstack([points, worse])
    return int(unknown), max(value * (1 + side * _ROOM), 1e-30)
