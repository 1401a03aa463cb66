"""The notes that tell the user what the wheeled pipeline changed."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent
from ccm_planning._clean.wheeled_robot import TimedBy, WheeledRobot
from ccm_planning._fit.wheeled.motion import WheeledMotion
from ccm_planning._retime.local_scaling import TimeScaling

_NOTICEABLE = 1e-3  # m, the least noise or deviation that gets a note
_NOTICEABLE_SECONDS = 1.0  # s, the least that is cut from a path with a note
_FAR = 0.5  # m, from a robot's `initial` to its plan's start, that gets a note
_FACING_AWAY = 1.0  # rad, the same for the heading


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def fitting(fits: Sequence[tuple[WheeledRobot, WheeledMotion]]) -> Iterator[str]:
    """The notes for the robots of one file; each figure is the greatest among them."""
    paths, motions = [own.path for own, _ in fits], [motion for _, motion in fits]
    origin, stray = paths[0].rows.origin, max((own.outlier_lines for own in paths), key=len)
    if len(stray):
        yield (
            f"{origin}:{stray[0]}: the path leaps away and straight back; "
            f"{_counted(len(stray), 'row')} of that kind left out"
        )
    noise, deviation = max(own.noise for own in paths), max(own.deviation for own in motions)
    turns, reversals = max(own.turns for own in motions), max(own.reversals for own in motions)
    drift = max(own.drift for own in paths)
    changes = [
        f"noise of {noise:.2g} m is smoothed" * (noise > _NOTICEABLE),
        f"a drift of {drift:.2g} m is taken for a wait" * (drift > 0),
        f"the plan is within {deviation:.2g} m of the path" * (deviation > _NOTICEABLE),
        f"{_counted(turns, 'turn')} on the spot" * bool(turns),
        f"{_counted(reversals, 'leg')} in reverse" * bool(reversals),
    ]
    if any(changes):
        yield f"{origin}: {'; '.join(filter(None, changes))}"


def timing(robots: Sequence[WheeledRobot], scaling: TimeScaling, asked: float) -> str:
    """A note on the timing. `asked` is the rows' duration before time scaling."""
    timed_by, seconds = robots[0].timed_by, scaling.times[-1]
    origin = ", ".join(list(dict.fromkeys(robot.rows.origin for robot in robots))[:3])
    alike = ", for every robot alike" * (len(robots) > 1)
    if timed_by is TimedBy.CRUISE:
        cruise = min(robot.vehicle.cruise for robot in robots)
        return f"{origin}: no times, so it is driven at up to {cruise:.3g} m/s, in {seconds:,.1f} s"
    if not scaling.worst:
        return f"{origin}: timed by its speeds, in {seconds:,.1f} s" * (timed_by is TimedBy.SPEEDS)
    slowed = np.mean(np.gradient(scaling.progress, scaling.times) < 0.98)
    return (
        f"{origin}: too fast for the limit on {scaling.worst}, so it is slowed from "
        f"{asked:,.1f} s to {seconds:,.1f} s{alike}, in {max(slowed, 0.01):.0%} of the run"
    )


def other_agents(origin: str, others: Sequence[Agent], slowed: Collection[str]) -> Iterator[str]:
    """Which of the other agents are slowed along with the wheeled robots, and which are not."""
    by_inputs = [a.name for a in others if a.reference.inputs or a.reference.initial]
    for words, names in (
        ("slowed with it", [a.name for a in others if a.name in slowed]),
        ("not slowed with it, as they follow `inputs`", [n for n in by_inputs if n not in slowed]),
    ):
        if names:
            yield f"{origin}: {words}: {shorten(', '.join(names))}"


def ending(origin: str, own: float, end: float) -> str:
    """A note of how much is cut from a path that lasts `own` seconds."""
    if own - end <= _NOTICEABLE_SECONDS:
        return ""
    return f"{origin}: its last {own - end:,.1f} s are left out, as another path ends before"


def starting(robot: WheeledRobot, pose: Array) -> str:
    """A note of where the plan begins, if the robot's `initial` is far from there."""
    vehicle, (x, y, heading) = robot.vehicle, pose[:3]
    distance, angle = abs(complex(x, y) - vehicle.position), abs(heading - vehicle.heading)
    if robot.is_live or (distance < _FAR and angle < _FACING_AWAY):
        return ""
    values = zip(("x", "y", "yaw"), (x, y, heading), strict=True)
    start = ", ".join(f"{vehicle.names[field]}: {round(v, 3) + 0:.10g}" for field, v in values)
    return (
        f"{robot.rows.origin}: the plan of {robot.agent.name} begins at {{{start}}}, "
        f"which is {distance:.2f} m and {np.degrees(angle):.0f} degrees from its `initial`"
    )
