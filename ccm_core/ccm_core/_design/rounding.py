"""Rounding-error analysis of a design, which is proved exactly but evaluated in doubles.

Rounding changes a polynomial by at most a multiple of the sum of its terms' magnitudes. That bound
is made relative, in a way that does not depend on the units:

    W        in the metric's own norm: the sum of |dW_ij| sqrt(M_ii M_jj)
    a gain   to its size in the metric, plus the gain that would supply the whole contraction rate;
             where the law has no `direction`, plus its median size over the region
    a region to its width

The bound holds at any point. The worst point is found by sampling, so a refusal names a state.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ccm_core._design.design import DesignData
from ccm_core._design.law import Law, Link, Metric
from ccm_core._design.share import Share
from ccm_core._design.table import Array, Feature, PolynomialTable, feature_values

T = TypeVar("T")
ROUNDING_LIMIT = 1e-5
"""The largest relative error bound that a design may have."""
_ROUNDOFF = 2.0**-53  # the unit roundoff of a double
_TINY = 2.0**-1074  # the smallest positive double
_W_RANGE = 1e150  # with W's diagonal between this and its reciprocal, W's inverse fits in doubles
_SCALE_RANGE = 1e75  # likewise for a feature's scale, and W's second derivatives
_REACHES = 10.0 ** np.arange(13)  # the magnitudes at which an unbounded state is tried
_ANGLE_REACH = 1e9  # rad, the largest angle whose sine and cosine are trusted
_SAMPLES = 96  # points in each round of the search
_MAX_ZOOMS = 30  # rounds, each on a box a quarter as wide as the last


class Rounding(NamedTuple):
    """The effect of rounding on some polynomial matrices."""

    error: float = 0.0
    """The relative bound at the worst point found, with unbounded states in [-1, 1]."""
    problem: str = ""
    """A description for the user if the error is over `ROUNDING_LIMIT`, and otherwise empty."""
    reach: float = math.inf
    """How large an unbounded state may grow before the error passes the limit."""


def _weakly_cached(find: Callable[..., T]) -> Callable[..., T]:
    """Cache the results for as long as the first argument lives."""
    known = WeakKeyDictionary[Any, dict[tuple[Any, ...], T]]()

    @wraps(find)
    def cached(owner: Any, *others: Any) -> T:
        if others not in (results := known.setdefault(owner, {})):
            results[others] = find(owner, *others)
        return results[others]

    return cached


def _worst(parts: Iterable[Rounding]) -> Rounding:
    found = [Rounding(), *parts]
    return max(found, key=lambda part: part.error)._replace(reach=min(p.reach for p in found))


class _RoundedMatrix:
    """A table in doubles, with a bound on its distance from the exact one."""

    def __init__(self, table: PolynomialTable, features: Sequence[Feature]) -> None:
        powers, self._coefficients = table.dense(len(features))
        self._used = sorted(table.used_features())
        self._powers, used = powers[:, self._used], [features[k] for k in self._used]
        self._offsets = np.array([abs(float(f.centre)) / float(f.scale) for f in used])
        self._sizes = np.abs(self._coefficients) + _TINY / _ROUNDOFF * bool(table.terms)
        operations = len(powers) + int(powers.sum(axis=1).max(initial=0)) + 1
        self._growth = operations * _ROUNDOFF

    def at(self, features: Array) -> tuple[Array, Array]:
        """The values and the bounds, at features of shape (points, features)."""
        values = features[:, None, self._used]
        widened = np.abs(values) + 4 * _ROUNDOFF * (np.abs(values) + self._offsets)
        monomials, most = (np.prod(v**self._powers, axis=-1) for v in (values, widened))
        drift = most - np.abs(monomials) + self._growth * most
        return np.tensordot(monomials, self._coefficients, 1), np.tensordot(drift, self._sizes, 1)


class _RoundedDual:
    """Evaluates the dual metric W in doubles, with error bounds."""

    def __init__(self, metric: Metric) -> None:
        self._features, self._w = metric.features, _RoundedMatrix(metric.w, metric.features)

    def bound(self, features: Array) -> tuple[Array, Array]:
        """W, and a bound on its error that includes the error of solving a system with it."""
        w, error = self._w.at(features)
        roots = np.sqrt(np.abs(np.einsum("kii->ki", w)))
        return w, error + (w.shape[-1] + 1) * _ROUNDOFF * roots[:, :, None] * roots[:, None, :]

    def at(self, states: Array) -> tuple[Array, Array, Array]:
        """The features, each sqrt(M_ii), and W's relative error, which is NaN unless W > 0."""
        features = feature_values(self._features, states)
        w, error = self.bound(features)
        diagonal = np.einsum("kii->ki", w)
        roots = np.sqrt(diagonal)
        scaled = w / roots[:, :, None] / roots[:, None, :]
        fits = (np.abs(np.log(diagonal)) < math.log(_W_RANGE)).all(axis=1)
        fits &= (np.abs(scaled) < 2).all(axis=(1, 2))
        scaled[~fits] = np.eye(w.shape[-1])
        values, vectors = np.linalg.eigh(scaled)
        weights = np.sqrt((vectors**2 / values[:, None, :]).sum(axis=2)) / roots
        weights[~fits | (values[:, 0] <= 0)] = math.nan
        return features, weights, np.einsum("kij,ki,kj->k", error, weights, weights)


def _read_states(
    features: Sequence[Feature], *tables: PolynomialTable
) -> tuple[set[int], set[int]]:
    """The states that the tables are polynomials in, and those whose sine or cosine they use."""
    used = [features[k] for table in tables for k in table.used_features()]
    plain = {f.state for f in used if f.function == "identity"}
    return plain, {f.state for f in used if f.function != "identity"}


def _search(
    what: str,
    errors_at: Callable[[Array], Array],
    metrics: Sequence[Metric],
    read: tuple[set[int], set[int]],
) -> Rounding:
    """Sample the region and its faces, then zoom in on the worst point while the error grows."""
    names = [name for metric in metrics for name in metric.states]
    ends = np.array([ends for metric in metrics for ends in metric.region])
    is_growing = np.isinf(ends).any(axis=1) & np.isin(np.arange(len(ends)), [*read[0]])
    random, count = np.random.default_rng(0), _SAMPLES if read[0] | read[1] else 1

    def worst_within(reach: float) -> tuple[float, Array]:
        half = np.where(is_growing, reach, math.pi)
        middle = np.clip(0.0, *ends.T)
        low, high = np.where(np.isfinite(ends.T), ends.T, [middle - half, middle + half])
        worst, place, width, idle = -1.0, low / 2 + high / 2, 1.25 * (high / 2 - low / 2), 0
        for _ in range(_MAX_ZOOMS if count > 1 else 1):
            states = np.clip(place + width * random.uniform(-1, 1, (count, len(ends))), low, high)
            errors = errors_at(states)
            errors[np.isnan(errors)] = math.inf
            idle = idle + 1 if errors.max() < 2 * worst else 0
            if errors.max() > worst:
                worst, place = float(errors.max()), states[errors.argmax()]
            if idle == 2 or worst > ROUNDING_LIMIT:
                break
            width = width / 4
        return worst, place

    with np.errstate(all="ignore"):
        error, place = worst_within(1.0)
        if error > ROUNDING_LIMIT:
            where = ", ".join(f"{names[k]} = {place[k]:.6g}" for k in sorted(read[0] | read[1]))
            harm = (
                f"rounding to doubles may change {what} by {error:.1g} of its size"
                if error < math.inf
                else f"in doubles, {what} is out of range"
                + (" or not positive definite" if what == "W" else "")
            )
            return Rounding(error, harm + (f" at {where}" if where else ""), 0.0)
        if not is_growing.any():
            return Rounding(error)
        beyond = (k for k, r in enumerate(_REACHES) if k and worst_within(r)[0] > ROUNDING_LIMIT)
        return Rounding(error, "", float(_REACHES[next(beyond, 0) - 1]))


def _of_features(metric: Metric) -> Iterator[Rounding]:
    for name, (low, high) in zip(metric.states, metric.region, strict=True):
        if high - low < math.inf:
            error = 2 * math.ulp(max(abs(low), abs(high))) / (high - low)
            if error > ROUNDING_LIMIT:
                problem = f"doubles cannot resolve the region of {name}, [{low!r}, {high!r}]"
                yield Rounding(error, f"{problem}; measure it from a nearer origin", 0.0)
    for feature in (metric.features[k] for k in metric.w.used_features()):
        if not 1 / _SCALE_RANGE < feature.scale < _SCALE_RANGE:
            name = metric.states[feature.state]
            yield Rounding(math.inf, f"in doubles, W's derivatives in {name} are out of range", 0.0)


@_weakly_cached
def _of_metric(metric: Metric) -> Rounding:
    if (of_features := _worst(_of_features(metric))).problem:
        return of_features
    dual, read = _RoundedDual(metric), _read_states(metric.features, metric.w)
    return _search("W", lambda states: dual.at(states)[2], [metric], read)


def _joint_features(own: Metric, heard: Metric) -> list[Feature]:
    shift = len(own.states)
    theirs = (Feature(f.state + shift, f.function, f.centre, f.scale) for f in heard.features)
    return [*own.features, *theirs]


def _of_gain(law: Law, rate: float, heard: Metric | None, link: Link | None) -> Rounding:
    """The rounding of a law's own gain or, given a link, of the gain on that neighbour."""
    metrics = [law.metric, heard] if heard else [law.metric]
    if (of_metrics := _worst(map(_of_metric, metrics))).problem or not law.inputs:
        return of_metrics
    features = _joint_features(law.metric, heard) if heard else law.metric.features
    duals = [_RoundedDual(metric) for metric in metrics]
    size, part = len(law.metric.states), link or law
    rho, y = _RoundedMatrix(part.rho, features), _RoundedMatrix(part.y, features)
    direction = _RoundedMatrix(law.direction, law.metric.features)
    is_unused = ~np.isin(np.arange(len(law.inputs)), [row for row, _, _ in part.y.terms])
    usual: list[Array] = []

    def errors_at(states: Array) -> Array:
        pairs = zip(duals, (states[:, :size], states[:, size:]), strict=False)
        values, weights, _ = zip(*(dual.at(own) for dual, own in pairs), strict=True)
        both = np.hstack(values)
        (r, r_error), (d, d_error), (g, g_error) = rho.at(both), direction.at(values[0]), y.at(both)

        def norm(rows: Array, agent: int = 0) -> Array:
            return np.asarray(np.einsum("kij,kj->ki", np.abs(rows), weights[agent]))

        error = norm(r_error * (np.abs(d) + d_error) + np.abs(r) * d_error) + norm(g_error, -1)
        if not usual:  # the first states are spread over the whole region
            usual.append(np.where(is_unused, math.inf, np.median(norm(g, -1), axis=0)))
        floor = rate / (2 * norm(np.abs(d) + d_error)) if law.direction.terms else usual[0]
        return np.asarray((error / (norm(r * d) + norm(g, -1) + floor)).max(axis=1))

    plain, angles = _read_states(features, part.rho, part.y, law.direction, law.metric.w)
    if heard:
        theirs = _read_states(features[len(law.metric.features) :], heard.w)
        plain, angles = plain | theirs[0], angles | theirs[1]
    what = "the gain on a neighbour" if link else "the gain"
    return _worst([of_metrics, _search(what, errors_at, metrics, (plain, angles))])


@_weakly_cached
def _of_law(law: Law, rate: float) -> Rounding:
    return _worst(_of_gain(gear, rate, None, None) for gear in (law, law.reverse) if gear)


@_weakly_cached
def _of_link(link: Link, law: Law, heard: Metric, rate: float) -> Rounding:
    return Rounding() if link.is_empty() else _of_gain(law, rate, heard, link)


def rounding_of(share: Share) -> Rounding:
    """The worst rounding in all that a robot computes, in either gear."""
    law, rate = share.law.general or share.law, share.rate
    links = (_of_link(link, law, heard, rate) for heard, link in share.gains.values())
    return _worst([_of_law(law, rate), *links, *map(_of_metric, share.watched.values())])


@_weakly_cached
def _used_features(part: Metric | Law | Link) -> frozenset[int]:
    tables = [part.w] if isinstance(part, Metric) else [part.rho, part.y]
    tables += [part.direction, part.metric.w] if isinstance(part, Law) else []
    return frozenset(k for table in tables for k in table.used_features())


def reaches(share: Share, reach: float) -> Iterator[tuple[str, int, float]]:
    """For each angle or unbounded state in use: its robot, its index, its largest safe value."""
    own, count = share.law.metric, len(share.law.metric.features)
    read = [(share.agent, own, k) for k in _used_features(share.law)]
    for name, (metric, link) in share.gains.items():
        if not link.is_empty():
            read += [(name, metric, k) for k in _used_features(metric)]
            for k in _used_features(link):
                read.append((share.agent, own, k) if k < count else (name, metric, k - count))
    for name, metric, k in read:
        feature = metric.features[k]
        if feature.function != "identity":
            yield name, feature.state, _ANGLE_REACH
        elif any(map(math.isinf, metric.region[feature.state])):
            yield name, feature.state, reach


def rounding_weights(metric: Metric) -> list[float]:
    """Weights a_i such that sum a_i M_ii bounds W's relative error while no feature exceeds 1."""
    with np.errstate(all="ignore"):
        error = _RoundedDual(metric).bound(np.ones((1, len(metric.features))))[1][0]
        roots = np.sqrt(np.diag(error))
        return [float(weight) for weight in roots * (error / roots).sum(axis=1)]


def rounding_problem(content: DesignData) -> str:
    """Which agent's metric or gains are too inaccurate in doubles, and why; empty if none."""
    rate = float(content.rate)
    found = [(index, _of_law(law, rate)) for index, law in enumerate(content.laws)]
    for (index, heard), link in content.links.items():
        found.append((index, _of_link(link, content.laws[index], content.laws[heard].metric, rate)))
    for index, rounding in found:
        if rounding.problem:
            name = next(name for name, member in content.members.items() if member.law == index)
            return f"{name}: {rounding.problem}"
    return ""
