"""Every cause of a robot's command, with the mode that it gives and the message that reports it."""

from enum import Enum, unique
from typing import NamedTuple

from ccm_core.internal import Mode


@unique
class Cause(Enum):
    """Call one with the values for its message, to get a `Reason`."""

    # An input that has not come yet.
    NO_SHARE = Mode.WAITING, "no share yet"
    REFUSED_SHARE = Mode.WAITING, "refused a share: {}"
    NOT_IN_MODEL = Mode.WAITING, "not in the station's model {}: {}"
    NEW_TOPICS = Mode.WAITING, "the design changed the robot's topics"
    NO_LOCALISATION = Mode.WAITING, "no localisation yet{}"
    NO_MEASUREMENT = Mode.WAITING, "no measurement yet"
    NO_REFERENCE = Mode.WAITING, "no reference yet"
    NOT_HEARD_YET = Mode.WAITING, "it has not heard {} yet"
    # An input that cannot be used.
    NOT_HEARD = Mode.SAFE, "it no longer hears {}"
    LEADER_HOLDS = Mode.SAFE, "it waits for its leader {}, which is stopped or has a fault"
    STALE_LOCALISATION = Mode.SAFE, "the localisation is stale{}"
    STALE_MEASUREMENT = Mode.SAFE, "the measurement is stale"
    BAD_MEASUREMENT = Mode.SAFE, "the measurement {}"
    ERRATIC_POSE = Mode.SAFE, "the pose jumps about, as the robot's own motion cannot explain"
    STALE_REFERENCE = Mode.SAFE, "the reference is stale"
    BAD_REFERENCE = Mode.SAFE, "the reference {}"
    BAD_FEEDFORWARD = Mode.SAFE, "the reference's input {}"
    # A plan that allows no feedback.
    BAD_PLAN = Mode.SAFE, "the reference's plan is malformed"
    OTHER_MODEL = Mode.WAITING, "the plan is for another model than its design"
    PLAN_PENDING = Mode.WAITING, "its part of the plan has not come yet"
    PLAN_HALTED = Mode.WAITING, "the plan has halted, and asks for the safe command"
    # What trips a protective stop.
    FAR_AWAY = Mode.STOPPED, "it is {:.2f} m from its reference, over the limit of {:g} m"
    FACING_AWAY = Mode.STOPPED, "it faces {:.0f} degrees away from its reference"
    BEYOND_APPROACH = Mode.STOPPED, "it is {:.3g} m from its reference, too far for an approach"
    NO_TRAIL = Mode.STOPPED, "it has no trail to follow: {}"
    POSE_JUMP = Mode.STOPPED, "{}"
    DISOBEYS = Mode.STOPPED, "its base does not obey: {}"
    # Coming to rest, and staying there.
    OPERATOR_STOP = Mode.STOPPED, "stop of the {}"
    PROTECTIVE_STOP = Mode.STOPPED, "holds in a protective stop, as {}"
    SHUTDOWN = Mode.STOPPED, "shutting down"
    PLANNING_APPROACH = Mode.WAITING, "{}"
    BRAKING = Mode.UNPROVED, "brakes and {}"
    # The outcome of a feedback step.
    NO_INPUT = (
        Mode.SAFE,
        "no input: the equations are undefined or singular at this state or reference",
    )
    NO_GEODESIC = Mode.SAFE, "no geodesic: the state is too far outside the proved region"
    NO_REST = Mode.SAFE, "no state of rest is within reach of its inputs"
    MISSING_NEIGHBOUR = Mode.FALLBACK, "without {}; {}"
    OUTSIDE_PROOF = Mode.UNPROVED, "{}"
    MANUAL = Mode.UNPROVED, "it is driven from outside, and only reports its state"
    PROVED = Mode.TRACKING, ""

    def __init__(self, mode: Mode, message: str) -> None:
        self.mode, self.message = mode, message

    def __call__(self, *values: object) -> "Reason":
        return Reason(self, self.message.format(*values))


class Reason(NamedTuple):
    """A cause with its message filled in. Rules test the cause, and never the text."""

    cause: Cause
    text: str
