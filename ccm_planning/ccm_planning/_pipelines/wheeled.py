"""The curves in time of every agent that follows a path."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import TIME, Agent, Network, evaluate, position_states
from ccm_planning._clean.wheeled_robot import Clock, Traveller, traced, traveller_of
from ccm_planning._fit.splines import Splines
from ccm_planning._fit.wheeled.manoeuvres import motion_of
from ccm_planning._fit.wheeled.motion import Motion
from ccm_planning._io.rows import rows_of
from ccm_planning._pipelines.general import splines_of
from ccm_planning._pipelines.wheeled_formation import in_formation
from ccm_planning._pipelines.wheeled_notes import (
    company_notes,
    ending_note,
    fitting_notes,
    starting_note,
    timing_note,
)
from ccm_planning._retime.local_scaling import Schedule, schedule_of
from ccm_planning._retime.wheeled_waypoints import share_a_clock, time_alike

_LONGEST_SECONDS, _MOST_STARTS = 1e6, 5
_COLUMNS = {"x": 0, "y": 1, "yaw": 2, "curvature": 3, "steering": 3}


def _grouped(
    items: Iterable[Traveller], key: Callable[[Traveller], Hashable]
) -> list[list[Traveller]]:
    groups: dict[Hashable, list[Traveller]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _rows_key(own: Traveller) -> Hashable:
    rows = own.rows
    parts = (rows.points, rows.times, rows.headings, rows.speeds)
    contents = (None if part is None else hash(part.tobytes()) for part in parts)
    return rows.origin, own.agent.reference.tolerance, *contents


def _clock_key(own: Traveller) -> Hashable:
    """Robots with the same are slowed alike."""
    return (own.rows.origin, len(own.rows.points)) if own.clock is Clock.CRUISE else own.clock


@dataclass
class _Party:
    """Robots on one clock."""

    travellers: list[Traveller]
    motions: list[Motion]
    schedule: Schedule
    rests: bool
    notes: list[str]

    def splines(self, end: float) -> dict[str, Splines]:
        """A party that has come to rest before the end stays there."""
        times, progress, _ = self.schedule
        if (missing := int(np.ceil((end - times[-1]) / times[1] - 1e-6))) > 0:
            times, progress = (
                times[1] * np.arange(len(times) + missing),
                np.pad(progress, (0, missing), "edge"),
            )
        found: dict[str, Splines] = {}
        for own, motion in zip(self.travellers, self.motions, strict=True):
            poses, names = motion.poses(progress), own.vehicle.names
            poses[:, 2] -= 2 * np.pi * round((poses[0, 2] - own.vehicle.heading) / (2 * np.pi))
            if own.vehicle.steering:
                poses[:, 3] = own.vehicle.steering(poses[:, 3])
            curve = make_interp_spline(times, poses, k=5)
            curves = {
                names[field]: BSpline(curve.t, curve.c[:, column], 5)
                for field, column in _COLUMNS.items()
                if field in names
            }
            notes = [*own.notes, *self.notes, ending_note(own.rows.origin, times[-1], end)]
            notes += [starting_note(own, poses[0])] * (len(found) < _MOST_STARTS)
            found[own.agent.name] = Splines(
                curves, end, float(times[1]), tuple(filter(None, notes))
            )
        return found


def _party(travellers: list[Traveller], others: Sequence[Splines]) -> _Party:
    clock, motions, fits = travellers[0].clock, dict[str, Motion](), []
    rests = clock is Clock.CRUISE and all(own.vehicle.may_rest for own in travellers)
    if clock is not Clock.TIMES:
        for alike in [travellers] if clock is Clock.CRUISE else _grouped(travellers, _rows_key):
            time_alike(alike)
    asked = min(float(own.trace.times[-1]) for own in travellers)
    if not asked < _LONGEST_SECONDS:
        raise InputError(
            f"{travellers[0].rows.origin}: the path takes {asked:.3g} s; if its times are not in "
            "seconds, give their unit in the heading, as in `t [ms]`"
        )
    for sharing in _grouped(travellers, _rows_key):
        if any(any(own.agent.reference.offset) for own in sharing):
            centre, found = in_formation(sharing, rests)
            fits.append((sharing[0], centre))
        else:
            found = [motion_of(own) for own in sharing]
            fits += zip(sharing, found, strict=True)
        motions |= {own.agent.name: motion for own, motion in zip(sharing, found, strict=True)}
    ordered = [motions[own.agent.name] for own in travellers]
    ends = [motion.end for motion in ordered]
    end = (
        max(ends)
        if rests
        else min(*ends, *(own.end for own in others if clock is Clock.TIMES), np.inf)
    )
    members = [(motion, own.vehicle) for motion, own in zip(ordered, travellers, strict=True)]
    schedule = schedule_of(members, end, clock is not Clock.TIMES, rests)
    notes = [timing_note(travellers, schedule, min(asked, end))]
    for origin in dict.fromkeys(own.rows.origin for own in travellers):
        notes[-1:-1] = fitting_notes([fit for fit in fits if fit[0].rows.origin == origin])
    notes += (
        ending_note(own.rows.origin, m.end, end) for m, own in zip(ordered, travellers, strict=True)
    )
    return _Party(travellers, ordered, schedule, rests, notes)


def _slowed(agent: Agent, own: Splines | None, schedule: Schedule) -> Splines | None:
    """One that has no wheels, or follows formulas, at the pace of those that were slowed."""
    times, progress, _ = schedule
    given: dict[str, Array] = (
        {name: curve(progress) for name, curve in own.curves.items()}
        if own
        else {
            n: evaluate(f, {TIME: progress}) + 0 * times for n, f in agent.reference.states.items()
        }
    )
    states, drive = agent.kind.type.states, agent.kind.type.drive
    places = {states[k] for k in position_states(states, drive) if k is not None}
    if drive and "yaw" in drive.odometry:
        places.add(states[drive.odometry.index("yaw")])
    kept = {name: given[name] for name in places & given.keys()} or given
    if not (kept and np.isfinite(list(kept.values())).all()):
        return own
    curves = {name: make_interp_spline(times, values, k=5) for name, values in kept.items()}
    return Splines(curves, float(times[-1]), float(times[1]), own.notes if own else ())


def read_splines(network: Network) -> dict[str, Splines]:
    """By agent: those whose reference is a file, and those that are slowed with them."""
    found, travellers = {}, []
    for name, agent in network.agents.items():
        if agent.reference.file:
            samples = rows_of(network, agent)
            if traveller := traveller_of(agent, samples):
                travellers.append(traveller)
            else:
                found[name] = splines_of(agent, samples)
    if not travellers:
        return found
    share_a_clock(travellers)
    for sharing in _grouped(travellers, lambda own: (_rows_key(own), own.agent.kind)):
        trace = traced(sharing[0])
        for own in sharing:
            own.begin(replace(trace))
    parties = [_party(alike, list(found.values())) for alike in _grouped(travellers, _clock_key)]
    for party in parties:
        if party.travellers[0].clock is Clock.TIMES and party.schedule.worst:
            wheeled = {own.agent.name for own in travellers}
            others = [agent for name, agent in network.agents.items() if name not in wheeled]
            for agent in others:
                if slowed := _slowed(agent, found.get(agent.name), party.schedule):
                    found[agent.name] = slowed
            party.notes += company_notes(party.travellers[0].rows.origin, others, found.keys())
    ends = [float(party.schedule.times[-1]) for party in parties]
    moving = [end for end, party in zip(ends, parties, strict=True) if not party.rests]
    end = min([*moving, *(own.end for own in found.values())], default=max(ends))
    for party in parties:
        found |= party.splines(end)
    return found
