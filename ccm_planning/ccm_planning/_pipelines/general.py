"""The plan for a fleet with reference files: as given if it can be, else eased, else slowed."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from ccm_core import InputError
from ccm_model.internal import TIME, Agent, Network, Samples
from ccm_planning._clean.general_path import (
    Change,
    Route,
    check_recording,
    unwound,
    with_laps,
    without_spikes,
)
from ccm_planning._common.structure import are_places
from ccm_planning._common.types import References
from ccm_planning._complete.from_states import Completed
from ccm_planning._fit.general import Shape, exact, is_dense, shape_of, smooth
from ccm_planning._fit.splines import Splines
from ccm_planning._retime.general_waypoints import on_one_clock, timed
from ccm_planning._retime.uniform_scaling import Trial, slowed, trial_of
from ccm_planning._validate.agreement import compared, unused
from ccm_planning._validate.extent import extent_of

Changes = list[tuple[str, Change]]
"""Each with its file."""
_LONGEST_SECONDS = 1e6
_BLIND_FACTORS, _CUT_SHORT = (2.5, 6.0), 1.02


def _route_of(agent: Agent, samples: Samples) -> Route:
    reference, times = agent.reference, samples.times
    if any(reference.offset):
        raise InputError(
            f"{reference.place}: `offset` is for wheeled robots; give {agent.name} a file of its "
            f"own, or columns such as {agent.name}.{agent.kind.type.states[0]}"
        )
    lines = np.asarray(samples.lines)
    if times is None:
        route = Route(agent, np.zeros(len(lines)), samples.columns, lines, False)
        route = timed(unwound(route), samples.speeds)
    else:
        if (is_stuck := np.diff(times) <= 0).any():
            line = lines[is_stuck.argmax() + 1]
            raise InputError(f"{reference.file}:{line}: the time does not increase")
        elapsed = times - times[0] if samples.elapsed is None else samples.elapsed
        route = unwound(Route(agent, elapsed, samples.columns, lines, True))
        if samples.speeds is not None:
            route = route.saying("speeds", 0, "the times set the pace, so the speeds are not used")
    if route.noise:
        check_recording(route := without_spikes(route))
    route = with_laps(route, reference.laps) if reference.laps > 1 else route
    if not route.times[-1] < _LONGEST_SECONDS:
        raise InputError(
            f"{route.origin}: the path takes {route.times[-1]:.3g} s, over the limit of "
            f"{_LONGEST_SECONDS:,.0f} s; are its times in seconds?"
        )
    return route


def splines_of(agent: Agent, samples: Samples) -> Splines:
    """A first fit, for a robot that does not roll on wheels."""
    route = _route_of(agent, samples)
    shape = shape_of(route)
    return Splines(shape.curves, float(shape.end), shape.spacing, samples.notes, (route, shape))


def _stretched(own: Splines, factor: float) -> Splines:
    curves = {name: BSpline(c.t * factor, c.c, c.k) for name, c in own.curves.items()}
    return replace(own, curves=curves, end=own.end * factor, spacing=own.spacing * factor)


def _at_pace(agent: Agent, factor: float) -> Agent:
    states = {n: f.xreplace({TIME: TIME / factor}) for n, f in agent.reference.states.items()}
    return replace(agent, reference=replace(agent.reference, states=states))


@dataclass
class _Fleet:
    network: Network
    files: Mapping[str, Splines]
    routes: Mapping[str, Route]

    def trial(self, shapes: Mapping[str, Shape], factor: float = 1.0) -> Trial:
        files, network = dict(self.files), self.network
        for name, shape in shapes.items():
            files[name] = Splines(shape.curves, float(shape.end), shape.spacing, files[name].notes)
        if factor != 1:
            files = {name: _stretched(own, factor) for name, own in files.items()}
            agents = {name: _at_pace(agent, factor) for name, agent in network.agents.items()}
            network = replace(network, agents=agents)
        plan = Completed(network, 0, files)
        return trial_of(plan, extent_of(network, plan, plan.end).margins, self.routes, factor)

    def can_slow(self) -> bool:
        """Whether every agent then keeps its path, and its place among the others."""
        for name, agent in self.network.agents.items():
            reference, own = agent.reference, agent.kind.type
            moving = {n for n, f in {**reference.states, **reference.inputs}.items() if f.has(TIME)}
            held = {
                n for n, value in {**reference.initial, **reference.states}.items() if value != 0
            }
            if name in self.routes and not are_places(own, self.routes[name].outputs):
                return False
            if name not in self.files and not are_places(own, moving | held):
                return False
        return True

    def changes(self, shapes: Mapping[str, Shape]) -> Changes:
        return [
            (route.origin, change)
            for name, route in self.routes.items()
            for change in (*route.changes, *shapes[name].changes)
        ]


def _from_outputs(fleet: _Fleet, shapes: Mapping[str, Shape]) -> tuple[Trial, Changes]:
    """With the other columns worked out again."""
    routes, first, problem = fleet.routes, None, None
    try:
        first = fleet.trial(shapes)
    except InputError as error:
        problem = error
    if not (first and first.fits) and any(map(is_dense, routes.values())):
        eased = {name: shape_of(route, is_eased=True) for name, route in routes.items()}
        with suppress(InputError):
            gentle = fleet.trial(eased)
            if not first or gentle.fits or gentle.excess.max() < first.excess.max() - 0.05:
                first, shapes = gentle, eased
        shapes = shapes if first else eased
    changes, can_slow = fleet.changes(shapes), fleet.can_slow()
    for route in routes.values():
        own = compared(fleet.network, first.plan, route) if first else unused(route)
        changes += [(route.origin, change) for change in own]
    best, cause = first, "the dynamics cannot follow it"
    for factor in _BLIND_FACTORS if can_slow else ():
        with suppress(InputError):
            best = best or fleet.trial(shapes, factor)
    if not best:
        assert problem
        raise problem
    if can_slow and not best.fits and (found := slowed(best, lambda k: fleet.trial(shapes, k))):
        best, margin = found
        needs = f"it needs {margin.name} = {margin.value:.4g}, outside [{{:g}}, {{:g}}]"
        cause = needs.format(*margin.bounds) if first else cause
    if best.factor != 1:
        words = (
            f"slowed{' the whole fleet' * (len(fleet.network.agents) > 1)} to take "
            f"{best.factor:.3g} times as long, {best.plan.end:.4g} s in place of "
            f"{best.plan.end / best.factor:.4g} s, since {cause}"
        )
        changes.append((", ".join(list(fleet.network.files)[:3]), Change("slowed", 0, words)))
    return best, changes


def _whole(fleet: _Fleet, shapes: Mapping[str, Shape]) -> tuple[Trial, Changes]:
    """With every column followed."""
    whole = {}
    for name, route in fleet.routes.items():
        whole[name], names = shapes[name], tuple(route.columns)
        if names != route.outputs:
            whole[name] = (
                exact(route, names) if whole[name].is_exact else smooth(route, names, False)
            )
    return fleet.trial(whole), fleet.changes(whole)


def _chosen(fleet: _Fleet, shapes: Mapping[str, Shape]) -> tuple[Trial, Changes]:
    """Rows that are a solution within the limits are followed as they are."""
    has_more = any(len(route.columns) > len(route.outputs) for route in fleet.routes.values())
    is_exact = all(shape.is_exact for shape in shapes.values())
    whole, problem = None, None
    if has_more and is_exact:
        try:
            if (whole := _whole(fleet, shapes))[0].fits:
                return whole
        except InputError as error:
            problem = error
    try:
        found = _from_outputs(fleet, shapes)
    except InputError as error:
        if has_more and not is_exact:
            with suppress(InputError):
                return _whole(fleet, shapes)
        if whole:
            return whole
        raise problem or error from None
    return whole if whole and found[0].factor == 1 and not found[0].fits else found


def _on_time(routes: Mapping[str, Route], shapes: Mapping[str, Shape], best: Trial) -> Changes:
    changes = []
    for name, route in routes.items():
        end = shapes[name].end * best.factor
        if not route.is_timed:
            how = f"at {route.speed / best.factor:.3g} a second" if route.speed else "by its speeds"
            words = f"it has no times; timed {how}, it takes {end:.4g} s"
            changes.append((route.origin, Change("timed", end, words)))
        if end > _CUT_SHORT * best.plan.end:
            words = (
                f"it lasts {end:.4g} s, but the plan ends with another, at {best.plan.end:.4g} s"
            )
            changes.append((route.origin, Change("cut", end, words)))
    return changes


def _notes(changes: Iterable[tuple[str, Change]]) -> Iterator[str]:
    largest: dict[tuple[str, str], Change] = {}
    for origin, change in changes:
        if change.size >= largest.setdefault((origin, change.topic), change).size:
            largest[origin, change.topic] = change
    return (f"{origin}: {change.words}" for (origin, _), change in largest.items())


def plan_of(network: Network, horizon: float, files: dict[str, Splines]) -> References:
    sources = {name: own.source for name, own in files.items() if own.source}
    if not sources:
        return Completed(network, horizon, files)
    routes = {name: route for name, (route, _) in sources.items()}
    shapes = {name: shape for name, (_, shape) in sources.items()}
    for name, route in list(on_one_clock(routes)):
        routes[name], shapes[name] = route, shape_of(route)
    best, changes = _chosen(_Fleet(network, files, routes), shapes)
    best.plan.notes += tuple(_notes([*changes, *_on_time(routes, shapes, best)]))
    return best.plan
