"""The general pipeline: follow the rows as given if possible, else smooth them, else slow them.

It also completes the whole network's reference, with the wheeled robots' finished curves.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from ccm_core import InputError
from ccm_model.internal import TIME, Agent, Network
from ccm_planning._clean import general_path
from ccm_planning._clean.general_path import GeneralPath, PathChange
from ccm_planning._common.resolution import MAX_SECONDS
from ccm_planning._common.structure import are_positions
from ccm_planning._common.types import References, Samples
from ccm_planning._complete.from_states import CompletedReferences
from ccm_planning._fit.general import CurveFit, exact, fit_curves, is_dense, smooth
from ccm_planning._fit.splines import Splines
from ccm_planning._retime.general_waypoints import synchronised, timed
from ccm_planning._retime.uniform_scaling import Trial, scale_uniformly, trial_of
from ccm_planning._validate.agreement import compared, unused
from ccm_planning._validate.extent import extent_of

Changes = list[tuple[str, PathChange]]  # each with its file
_FALLBACK_FACTORS = (2.5, 6.0)  # of time scaling, tried if the dynamics fail at full speed
_CUT_SHORT = 1.02  # a path that lasts this many times as long as the plan gets a note


def _prepared(agent: Agent, samples: Samples) -> GeneralPath:
    """Clean the rows, and time them if they are waypoints."""
    reference, times = agent.reference, samples.times
    if any(reference.offset):
        raise InputError(
            f"{reference.place}: `offset` is for wheeled robots; give {agent.name} a file of its "
            f"own, or columns such as {agent.name}.{agent.kind.type.states[0]}"
        )
    lines = np.asarray(samples.lines)
    if times is None:
        path = GeneralPath(agent, np.zeros(len(lines)), samples.columns, lines, False)
        path = timed(general_path.unwrapped(path), samples.speeds)
    else:
        if (is_stuck := np.diff(times) <= 0).any():
            line = lines[is_stuck.argmax() + 1]
            raise InputError(f"{reference.file}:{line}: the time does not increase")
        elapsed = times - times[0] if samples.elapsed is None else samples.elapsed
        path = general_path.unwrapped(GeneralPath(agent, elapsed, samples.columns, lines, True))
        if samples.speeds is not None:
            path = path.with_note("speeds", 0, "the times set the pace, so the speeds are not used")
    if path.noise:
        general_path.check_recording(path := general_path.without_spikes(path))
    path = general_path.with_laps(path, reference.laps) if reference.laps > 1 else path
    if not path.times[-1] < MAX_SECONDS:
        raise InputError(
            f"{path.origin}: the path takes {path.times[-1]:.3g} s, over the limit of "
            f"{MAX_SECONDS:,.0f} s; are its times in seconds?"
        )
    return path


def splines_of(agent: Agent, samples: Samples) -> Splines:
    """A first fit for a robot that is not wheeled."""
    path = _prepared(agent, samples)
    fit = fit_curves(path)
    return Splines(fit.curves, float(fit.end), fit.spacing, samples.notes, (path, fit))


def _stretched(old: Splines, factor: float) -> Splines:
    curves = {name: BSpline(c.t * factor, c.c, c.k) for name, c in old.curves.items()}
    return replace(old, curves=curves, end=old.end * factor, spacing=old.spacing * factor)


def _time_scaled(agent: Agent, factor: float) -> Agent:
    states = {n: f.xreplace({TIME: TIME / factor}) for n, f in agent.reference.states.items()}
    return replace(agent, reference=replace(agent.reference, states=states))


@dataclass
class _GeneralFleet:
    """The network with its curves and general paths, from which trial plans are made."""

    network: Network
    files: Mapping[str, Splines]
    paths: Mapping[str, GeneralPath]

    def trial(self, fits: Mapping[str, CurveFit], factor: float = 1.0) -> Trial:
        files, network = dict(self.files), self.network
        for name, fit in fits.items():
            files[name] = Splines(fit.curves, float(fit.end), fit.spacing, files[name].notes)
        if factor != 1:
            files = {name: _stretched(splines, factor) for name, splines in files.items()}
            agents = {name: _time_scaled(agent, factor) for name, agent in network.agents.items()}
            network = replace(network, agents=agents)
        plan = CompletedReferences(network, 0, files)
        margins = extent_of(network, plan, plan.end).margins
        is_timed = all(path.is_timed for path in self.paths.values())
        return trial_of(plan, [m for name in self.paths for m in margins[name]], is_timed, factor)

    def can_slow(self) -> bool:
        """Whether time scaling keeps every agent's path, and its position among the others."""
        for name, agent in self.network.agents.items():
            reference, own = agent.reference, agent.kind.type
            moving = {n for n, f in {**reference.states, **reference.inputs}.items() if f.has(TIME)}
            nonzero = {n for n, v in {**reference.initial, **reference.states}.items() if v != 0}
            if name in self.paths and not are_positions(own, self.paths[name].outputs):
                return False
            if name not in self.files and not are_positions(own, moving | nonzero):
                return False
        return True

    def changes(self, fits: Mapping[str, CurveFit]) -> Changes:
        return [
            (path.origin, change)
            for name, path in self.paths.items()
            for change in (*path.changes, *fits[name].changes)
        ]


def _from_outputs(fleet: _GeneralFleet, fits: Mapping[str, CurveFit]) -> tuple[Trial, Changes]:
    """The plan that follows the outputs alone, and works out the other columns from them."""
    paths, first, problem = fleet.paths, None, None
    try:
        first = fleet.trial(fits)
    except InputError as error:
        problem = error
    if not (first and first.is_within) and any(map(is_dense, paths.values())):
        eased = {name: fit_curves(path, is_eased=True) for name, path in paths.items()}
        with suppress(InputError):
            gentle = fleet.trial(eased)
            if not first or gentle.is_within or gentle.excess.max() < first.excess.max() - 0.05:
                first, fits = gentle, eased
        fits = fits if first else eased
    changes, can_slow = fleet.changes(fits), fleet.can_slow()
    for path in paths.values():
        own = compared(fleet.network, first.plan, path) if first else unused(path)
        changes += [(path.origin, change) for change in own]
    best, cause = first, "the dynamics cannot follow it"
    for factor in _FALLBACK_FACTORS if can_slow else ():
        with suppress(InputError):
            best = best or fleet.trial(fits, factor)
    if not best:
        assert problem
        raise problem
    must_slow = can_slow and not best.is_within
    if must_slow and (found := scale_uniformly(best, lambda k: fleet.trial(fits, k))):
        best, margin = found
        needs = f"it needs {margin.name} = {margin.value:.4g}, outside [{{:g}}, {{:g}}]"
        cause = needs.format(*margin.bounds) if first else cause
    if best.factor != 1:
        words = (
            f"slowed{' the whole fleet' * (len(fleet.network.agents) > 1)} to take "
            f"{best.factor:.3g} times as long, {best.plan.end:.4g} s in place of "
            f"{best.plan.end / best.factor:.4g} s, since {cause}"
        )
        changes.append((", ".join(list(fleet.network.files)[:3]), PathChange("slowed", 0, words)))
    return best, changes


def _from_all_columns(fleet: _GeneralFleet, fits: Mapping[str, CurveFit]) -> tuple[Trial, Changes]:
    """The plan that follows every column."""
    whole = {}
    for name, path in fleet.paths.items():
        whole[name], names = fits[name], tuple(path.columns)
        if names != path.outputs:
            whole[name] = exact(path, names) if whole[name].is_exact else smooth(path, names, False)
    return fleet.trial(whole), fleet.changes(whole)


def _chosen(fleet: _GeneralFleet, fits: Mapping[str, CurveFit]) -> tuple[Trial, Changes]:
    """Follow every column if the rows are a solution within the limits, or else the outputs."""
    has_more = any(len(path.columns) > len(path.outputs) for path in fleet.paths.values())
    is_exact = all(fit.is_exact for fit in fits.values())
    whole, problem = None, None
    if has_more and is_exact:
        try:
            if (whole := _from_all_columns(fleet, fits))[0].is_within:
                return whole
        except InputError as error:
            problem = error
    try:
        found = _from_outputs(fleet, fits)
    except InputError as error:
        if has_more and not is_exact:
            with suppress(InputError):
                return _from_all_columns(fleet, fits)
        if whole:
            return whole
        raise problem or error from None
    return whole if whole and found[0].factor == 1 and not found[0].is_within else found


def _timing_changes(
    paths: Mapping[str, GeneralPath], fits: Mapping[str, CurveFit], best: Trial
) -> Changes:
    changes, plan_end = [], best.plan.end
    for name, path in paths.items():
        end = fits[name].end * best.factor
        if not path.is_timed:
            how = f"at {path.speed / best.factor:.3g} a second" if path.speed else "by its speeds"
            words = f"it has no times; timed {how}, it takes {end:.4g} s"
            changes.append((path.origin, PathChange("timed", end, words)))
        if end > _CUT_SHORT * plan_end:
            words = f"it lasts {end:.4g} s, but the plan ends with another, at {plan_end:.4g} s"
            changes.append((path.origin, PathChange("cut", end, words)))
    return changes


def _notes(changes: Iterable[tuple[str, PathChange]]) -> Iterator[str]:
    largest: dict[tuple[str, str], PathChange] = {}
    for origin, change in changes:
        if change.size >= largest.setdefault((origin, change.topic), change).size:
            largest[origin, change.topic] = change
    return (f"{origin}: {change.words}" for (origin, _), change in largest.items())


def plan_of(network: Network, horizon: float, files: dict[str, Splines]) -> References:
    """Complete the reference, and revise the general paths' fits until it is within the limits."""
    sources = {name: splines.source for name, splines in files.items() if splines.source}
    if not sources:
        return CompletedReferences(network, horizon, files)
    paths = {name: path for name, (path, _) in sources.items()}
    fits = {name: fit for name, (_, fit) in sources.items()}
    for name, path in list(synchronised(paths)):
        paths[name], fits[name] = path, fit_curves(path)
    best, changes = _chosen(_GeneralFleet(network, files, paths), fits)
    best.plan.notes += tuple(_notes([*changes, *_timing_changes(paths, fits, best)]))
    return best.plan
