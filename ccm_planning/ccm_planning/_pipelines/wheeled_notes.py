"""What planning changed, in words."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent
from ccm_planning._clean.wheeled_robot import Clock, Traveller
from ccm_planning._fit.wheeled.motion import Motion
from ccm_planning._retime.local_scaling import Schedule

_NOTICEABLE, _NOTICEABLE_SECONDS = 1e-3, 1.0
_FAR, _FACING_AWAY = 0.5, 1.0


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def fitting_notes(fits: Sequence[tuple[Traveller, Motion]]) -> Iterator[str]:
    """For the robots of one file; each figure is the greatest among them."""
    traces, motions = [own.trace for own, _ in fits], [motion for _, motion in fits]
    origin, stray = traces[0].rows.origin, max((own.stray_lines for own in traces), key=len)
    if len(stray):
        yield (
            f"{origin}:{stray[0]}: the path leaps away and straight back; "
            f"{_counted(len(stray), 'row')} of that kind left out"
        )
    noise, deviation = max(own.noise for own in traces), max(own.deviation for own in motions)
    turns, reversals = max(own.turns for own in motions), max(own.reversals for own in motions)
    wander = max(own.wander for own in traces)
    changes = [
        f"noise of {noise:.2g} m is smoothed" * (noise > _NOTICEABLE),
        f"a drift of {wander:.2g} m is taken for a wait" * (wander > 0),
        f"the plan is within {deviation:.2g} m of the path" * (deviation > _NOTICEABLE),
        f"{_counted(turns, 'turn')} on the spot" * bool(turns),
        f"{_counted(reversals, 'leg')} in reverse" * bool(reversals),
    ]
    if any(changes):
        yield f"{origin}: {'; '.join(filter(None, changes))}"


def timing_note(travellers: Sequence[Traveller], schedule: Schedule, asked: float) -> str:
    """`asked` is the time that the rows took before any slowing."""
    first, seconds = travellers[0], schedule.times[-1]
    origin = ", ".join(list(dict.fromkeys(own.rows.origin for own in travellers))[:3])
    alike = ", for every robot alike" * (len(travellers) > 1)
    if first.clock is Clock.CRUISE:
        cruise = min(own.vehicle.cruise for own in travellers)
        return f"{origin}: no times, so it is driven at up to {cruise:.3g} m/s, in {seconds:,.1f} s"
    if not schedule.worst:
        return f"{origin}: timed by its speeds, in {seconds:,.1f} s" * (first.clock is Clock.SPEEDS)
    slowed = np.mean(np.gradient(schedule.progress, schedule.times) < 0.98)
    return (
        f"{origin}: too fast for the limit on {schedule.worst}, so it is slowed from "
        f"{asked:,.1f} s to {seconds:,.1f} s{alike}, in {max(slowed, 0.01):.0%} of the run"
    )


def company_notes(origin: str, others: Sequence[Agent], slowed: Collection[str]) -> Iterator[str]:
    """Of the agents that do not roll along a path, when those that do are slowed."""
    for words, names in (
        ("slowed with it", [a.name for a in others if a.name in slowed]),
        (
            "not slowed with it, as they follow `inputs`",
            [
                a.name
                for a in others
                if a.name not in slowed and (a.reference.inputs or a.reference.initial)
            ],
        ),
    ):
        if names:
            yield f"{origin}: {words}: {shorten(', '.join(names))}"


def ending_note(origin: str, own: float, end: float) -> str:
    if own - end <= _NOTICEABLE_SECONDS:
        return ""
    return f"{origin}: its last {own - end:,.1f} s are left out, as another path ends before"


def starting_note(traveller: Traveller, pose: Array) -> str:
    """Where to put a robot that is not there."""
    vehicle, (x, y, heading) = traveller.vehicle, pose[:3]
    distance, angle = abs(complex(x, y) - vehicle.place), abs(heading - vehicle.heading)
    if traveller.agent.reference.rows or (distance < _FAR and angle < _FACING_AWAY):
        return ""
    values = zip(("x", "y", "yaw"), (x, y, heading), strict=True)
    start = ", ".join(f"{vehicle.names[field]}: {round(v, 3) + 0:.10g}" for field, v in values)
    return (
        f"{traveller.rows.origin}: the plan of {traveller.agent.name} begins at {{{start}}}, "
        f"which is {distance:.2f} m and {np.degrees(angle):.0f} degrees from its `initial`"
    )
