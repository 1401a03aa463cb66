"""The transition function, over every state and every input."""

from itertools import product

import pytest

from ccm_core.internal import Mode
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.machine import (
    Release,
    Reset,
    Resume,
    State,
    Step,
    Stop,
    StopScope,
    Trip,
    transition,
)

FLEET, ROBOT = StopScope
REASONS = [Reason(cause, cause.name) for cause in Cause]
TRIPS = [
    Reason(Cause[name], name)
    for name in ("FAR_AWAY", "FACING_AWAY", "BEYOND_APPROACH", "POSE_JUMP", "DISOBEYS", "NO_TRAIL")
]
STOPS = [frozenset(scopes) for scopes in ((), (FLEET,), (ROBOT,), (FLEET, ROBOT))]
STATES = [State(*parts) for parts in product(STOPS, [None, *TRIPS], REASONS)]
# The machine gives the others itself, and the supervisor never finds them.
FINDINGS = {
    Mode.WAITING: "NO_SHARE REFUSED_SHARE NOT_IN_MODEL NEW_TOPICS NO_LOCALISATION "
    "NOT_HEARD_YET NO_MEASUREMENT NO_REFERENCE "
    "OTHER_MODEL PLAN_PENDING PLAN_HALTED PLANNING_APPROACH",
    Mode.SAFE: "STALE_LOCALISATION STALE_MEASUREMENT BAD_MEASUREMENT ERRATIC_POSE STALE_REFERENCE "
    "BAD_REFERENCE BAD_FEEDFORWARD BAD_PLAN NO_INPUT NO_GEODESIC NO_REST NOT_HEARD LEADER_HOLDS",
    Mode.STOPPED: "SHUTDOWN",
    Mode.FALLBACK: "MISSING_NEIGHBOUR",
    Mode.UNPROVED: "OUTSIDE_PROOF MANUAL",
    Mode.TRACKING: "PROVED",
}
MODE_OF = {Reason(Cause[n], n): mode for mode, names in FINDINGS.items() for n in names.split()}
STEPS = [Step(*parts) for parts in product(MODE_OF, (False, True))]
OTHER_INPUTS = [
    *map(Stop, StopScope),
    *map(Release, StopScope),
    *map(Trip, TRIPS),
    Resume(False),
    Resume(True),
    Reset(),
]


def moves(inputs):
    return [(state, event, transition(state, event)) for state in STATES for event in inputs]


def test_every_cause_is_a_finding_or_a_trip_or_comes_from_the_machine():
    given = {after.reason.cause for _, _, after in moves(STEPS)}
    assert given | {trip.cause for trip in TRIPS} == set(Cause)
    assert {cause.mode for cause in given} == set(Mode)


def test_a_step_latches_and_ends_no_stop_and_forgets_the_last_reason():
    for before, step, after in moves(STEPS):
        assert after[:2] == before[:2]
        assert after == transition(before._replace(reason=REASONS[0]), step)


def test_under_an_operators_stop_every_step_is_stopped_and_names_who_stopped_it():
    for before, _, after in moves(STEPS):
        if before.operator_stops:
            assert after.mode == Mode.STOPPED
            named = {scope for scope in StopScope if scope.value in after.reason.text}
            assert named == before.operator_stops


def test_with_no_operators_stop_a_fault_comes_first_then_braking_then_rest_then_feedback():
    for before, (finding, is_moving), after in moves(STEPS):
        if before.operator_stops:
            continue
        is_approaching = finding.cause is Cause.PLANNING_APPROACH
        is_fault = MODE_OF[finding] > Mode.FALLBACK and not is_approaching
        if is_fault or not (before.protective_stop or is_approaching):
            assert (after.reason, after.mode) == (finding, MODE_OF[finding])
            continue
        at_rest = Mode.STOPPED if before.protective_stop else Mode.WAITING
        assert after.mode == (Mode.UNPROVED if is_moving else at_rest)
        assert (after.reason.cause is Cause.BRAKING) == is_moving
        assert after.reason.text.endswith((before.protective_stop or finding).text)


def test_only_a_stop_or_a_release_changes_the_operators_stops():
    for before, event, after in moves(OTHER_INPUTS):
        expected = set(before.operator_stops)
        if isinstance(event, Stop):
            expected.add(event.scope)
        elif isinstance(event, Release):
            expected -= {event.scope}
        assert (after.operator_stops, after.reason) == (expected, before.reason)


def test_a_protective_stop_ends_only_by_a_reset_or_by_a_resume_of_a_free_robot_with_a_pose():
    for before, event, after in moves(OTHER_INPUTS):
        may_go = isinstance(event, Resume) and not event.is_pose_lost and not before.operator_stops
        if isinstance(event, Trip):
            assert after.protective_stop == event.reason
        elif may_go or isinstance(event, Reset):
            assert after.protective_stop is None
        else:
            assert after.protective_stop == before.protective_stop


def test_a_value_in_a_message_stays_text():
    assert Cause.REFUSED_SHARE("{0} {x}").text == "refused a share: {0} {x}"


@pytest.mark.parametrize("mode", Mode)
def test_the_command_message_has_each_modes_number(mode):
    assert getattr(pytest.importorskip("ccm_msgs.msg").Command, mode.name) == mode
