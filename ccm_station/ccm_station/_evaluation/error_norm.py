"""A robot's errors in the units of its own metric, so that the model's units do not matter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ccm_core.internal import Array, Law
from ccm_station._record import Track

_SAMPLES = 9


@dataclass(frozen=True)
class ErrorNorm:
    scales: Array
    """How far each state can be from its reference at unit energy."""
    metrics: Array
    """M at a few points of the reference, from its start on."""
    bend: float = math.inf
    """The factor by which M at the robot differs from that, at most."""

    def size(self, errors: Array) -> Array:
        """Of the state that is furthest off. It is at most the root of the energy."""
        return np.asarray(np.abs(errors / self.scales).max(axis=-1))

    def root_energy(self, errors: Array, points: slice = slice(None)) -> Array:
        """To first order, at whichever of these points of the reference it is largest."""
        energies = np.einsum("...i,pij,...j->...p", errors, self.metrics[points], errors)
        return np.asarray(np.sqrt(np.abs(energies).max(axis=-1)))


def norms(tracks: Mapping[str, Track], laws: Mapping[str, Law]) -> dict[str, ErrorNorm]:
    """With no law, or no metric along its reference, a robot's states all count alike."""
    found, alike = dict[str, ErrorNorm](), dict[Law, list[str]]()
    for name, law in laws.items():
        alike.setdefault(law, []).append(name)
    for law, names in alike.items():
        rows = np.linspace(0, len(tracks[names[0]].references) - 1, _SAMPLES).astype(int)
        ends = np.nan_to_num([(tracks[n].references[rows], tracks[n].states[rows]) for n in names])
        with np.errstate(all="ignore"):
            duals, own = law.metric.dual(np.clip(ends, *np.array(law.metric.region).T)).swapaxes(
                0, 1
            )
            squares = np.diagonal(duals, axis1=2, axis2=3)
            if np.isfinite(duals).all() and (squares > 0).all():
                roots = np.sqrt(squares)
                units = roots[..., None] * roots[..., None, :]
                metrics = np.linalg.pinv(duals / units) / units
                ratios = np.abs(np.linalg.eigvals(np.nan_to_num(metrics @ own).clip(-1e99, 1e99)))
                bends = np.maximum(ratios, 1 / ratios).max(axis=(1, 2))
                found |= zip(names, map(ErrorNorm, roots.max(axis=1), metrics, bends), strict=True)
    for name in tracks.keys() - found.keys():
        count = len(tracks[name].state_names)
        found[name] = ErrorNorm(np.ones(count), np.eye(count)[None])
    return found
