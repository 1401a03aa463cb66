"""A robot's errors in the units of its own metric, so that the model's units do not matter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ccm_core.internal import Array, Law
from ccm_station._record import Track

_SAMPLES = 9  # points of the reference at which the metric is evaluated


@dataclass(frozen=True)
class ErrorNorm:
    """Measures a robot's state errors in its contraction metric M = W^-1, along its reference."""

    scales: Array
    """How far each state can be from its reference at unit energy."""
    metrics: Array
    """M at a few points of the reference, from its start on."""
    bend: float = math.inf
    """The largest factor by which M at the robot's state differs from M at its reference."""

    def size(self, errors: Array) -> Array:
        """The largest error of any state over its scale. It is at most sqrt(energy)."""
        return np.asarray(np.abs(errors / self.scales).max(axis=-1))

    def root_energy(self, errors: Array, points: slice = slice(None)) -> Array:
        """sqrt(energy) to first order, at whichever of these points makes it largest."""
        energies = np.einsum("...i,pij,...j->...p", errors, self.metrics[points], errors)
        return np.asarray(np.sqrt(np.abs(energies).max(axis=-1)))


def error_norms(tracks: Mapping[str, Track], laws: Mapping[str, Law]) -> dict[str, ErrorNorm]:
    """Each robot's norm. With no law, or no valid metric, its states all count alike."""
    found, alike = dict[str, ErrorNorm](), dict[Law, list[str]]()
    for name, law in laws.items():
        alike.setdefault(law, []).append(name)
    for law, names in alike.items():
        rows = np.linspace(0, len(tracks[names[0]].references) - 1, _SAMPLES).astype(int)
        ends = np.nan_to_num([(tracks[n].references[rows], tracks[n].states[rows]) for n in names])
        with np.errstate(all="ignore"):
            inside = np.clip(ends, *np.array(law.metric.region).T)
            duals, own = law.metric.dual(inside).swapaxes(0, 1)
            diagonals = np.diagonal(duals, axis1=2, axis2=3)
            if np.isfinite(duals).all() and (diagonals > 0).all():
                roots = np.sqrt(diagonals)
                units = roots[..., None] * roots[..., None, :]
                metrics = np.linalg.pinv(duals / units) / units
                ratios = np.abs(np.linalg.eigvals(np.nan_to_num(metrics @ own).clip(-1e99, 1e99)))
                bends = np.maximum(ratios, 1 / ratios).max(axis=(1, 2))
                found |= zip(names, map(ErrorNorm, roots.max(axis=1), metrics, bends), strict=True)
    for name in tracks.keys() - found.keys():
        count = len(tracks[name].state_names)
        found[name] = ErrorNorm(np.ones(count), np.eye(count)[None])
    return found
