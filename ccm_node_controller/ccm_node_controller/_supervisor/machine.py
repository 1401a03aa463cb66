"""The robot's state machine: which stops are latched, and which mode the robot is in.

At each step, the first of these that applies gives the mode:

1. an operator's stop;
2. a fault, or an input that has not come yet;
3. a protective stop, or a search for a way back to the reference. The robot brakes first;
4. the outcome of the feedback step.

Only the two kinds of stop are latched. Every other mode ends with its cause.
"""

from enum import Enum
from typing import NamedTuple

from ccm_core.internal import Mode
from ccm_node_controller._supervisor.causes import Cause, Reason


class StopScope(Enum):
    """Whether an operator has stopped the whole fleet, or this robot alone."""

    FLEET = "fleet"
    ROBOT = "robot"


class State(NamedTuple):
    operator_stops: frozenset[StopScope] = frozenset()
    protective_stop: Reason | None = None
    """What tripped it, while it is latched."""
    reason: Reason = Cause.NO_SHARE()
    """For the latest command."""

    @property
    def mode(self) -> Mode:
        return self.reason.cause.mode

    @property
    def stop_names(self) -> tuple[str, ...]:
        return tuple(sorted(scope.value for scope in self.operator_stops))


class Stop(NamedTuple):
    """An operator stops the robot."""

    scope: StopScope


class Release(NamedTuple):
    """The last stop of this scope has been ended."""

    scope: StopScope


class Trip(NamedTuple):
    """The robot makes a protective stop."""

    reason: Reason


class Resume(NamedTuple):
    """An operator asks to end a protective stop."""

    is_pose_lost: bool = False
    """Whether the odometry was reset, and nothing has said where the robot now is."""

    def is_accepted(self, state: State) -> bool:
        return not (state.operator_stops or self.is_pose_lost)


class Reset(NamedTuple):
    """The world was reset, or the robot has another base, so no earlier pose counts."""


class Step(NamedTuple):
    """A command is due."""

    finding: Reason
    """What the inputs and the feedback call for, if no stop is latched."""
    is_moving: bool = False
    """Whether the robot needs to brake before it can stand."""


Input = Stop | Release | Trip | Resume | Reset | Step
_NO_FAULTS = (
    Cause.PLANNING_APPROACH,
    Cause.MISSING_NEIGHBOUR,
    Cause.OUTSIDE_PROOF,
    Cause.MANUAL,
    Cause.PROVED,
)


def transition(state: State, event: Input) -> State:
    """The next state. This is the only function that latches a stop or chooses a mode."""
    stops, tripped, reason = state
    match event:
        case Step():
            reason = _reason_for(state, event)
        case Stop(scope):
            stops |= {scope}
        case Release(scope):
            stops -= {scope}
        case Trip():
            tripped = event.reason
        case Resume():
            tripped = None if event.is_accepted(state) else tripped
        case Reset():
            tripped = None
    return State(stops, tripped, reason)


def _reason_for(state: State, step: Step) -> Reason:
    if state.operator_stops:
        return Cause.OPERATOR_STOP(" and the ".join(state.stop_names))
    if step.finding.cause not in _NO_FAULTS:
        return step.finding
    if state.protective_stop:
        resting = Cause.PROTECTIVE_STOP(state.protective_stop.text)
    elif step.finding.cause is Cause.PLANNING_APPROACH:
        resting = step.finding
    else:
        return step.finding
    return Cause.BRAKING(resting.text) if step.is_moving else resting
