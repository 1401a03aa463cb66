"""Words for a mismatch: what was seen, and its likely cause."""

from ccm_node_controller._estimation.model_check.cusum import AXES, NEXT_TO_NOTHING, TURN, Mismatch

_IDENTIFY = "`ccm identify` finds the key to add to the model"
STANDS = (
    "it does not move as told; it is blocked, its motors are off, its encoders are dead, "
    "or it ignores slow commands (dead_band)"
)
FROZEN_POSE = (
    "its pose stands still although its twist moves; the wheels slip, or the pose is frozen"
)
FALLS_SHORT = "it moves far more slowly than it is told; check its wheel radius and top speed"
PARKED = "it stands by its reference, and its base ignores the last small correction"
MAY_STRAY = "it may have left its path unseen, since {}"
STRAYS = "it strays from its path, and {}"


def of_commands(mismatch: Mismatch, is_car: bool) -> str:
    """The pose against the commands."""
    gain, is_turn = mismatch.gain, mismatch.axis == TURN
    verb = ("moves", "moves sideways", "turns")[mismatch.axis]
    steering = "; a car may take angular.z as its steering angle (steering_angle_in)"
    if gain is None:
        if is_turn and is_car:
            return f"it does not turn as told, but far more{steering}"
        causes = (
            "it is pushed, or another node drives it",
            "it slides, or the axes of its pose are not those of the base (odom_up)",
            "a motor or an encoder has failed, it is pushed, or another node drives it",
        )
        return f"it {verb} far more than it is told; {causes[mismatch.axis]}"
    if gain < -NEXT_TO_NOTHING:
        return f"it {verb} the wrong way; its command or odometry has a reversed sign: {_IDENTIFY}"
    if gain < NEXT_TO_NOTHING:
        if not is_turn:
            return STANDS
        return (
            "it does not turn as told, and hardly at all; its steering or gyro has failed, "
            "it ignores slow turns (turn_dead_band), or its tracker's y is up (odom_up)"
        )
    seen = f"it does not {'turn' if is_turn else 'move'} as told, but {gain:.2g} times as fast"
    if is_turn:
        track = "track, its gyro and any dead band (turn_dead_band)"
        return f"{seen}; check its {f'wheelbase{steering}' if is_car else track}"
    return f"{seen}; check its wheel radius, its limits and any dead band (dead_band)"


def of_twist(mismatch: Mismatch) -> str:
    """The twist against the pose."""
    gain, field = mismatch.gain, AXES[mismatch.axis].replace("_", ".")
    if gain is None:
        seen = "shows motion that its pose does not; it may be in the world's frame"
    elif gain < 0:
        seen = "has the opposite sign to its pose's motion"
    else:
        seen = f"is {gain:.2g} times its pose's motion"
    return f"its twist is set aside, since {field} {seen}: {_IDENTIFY} (odom_twist, odom_negated)"


def of_localisation(mismatch: Mismatch) -> str:
    """The localised pose against the odometry."""
    gain = mismatch.gain
    verb = ("moves", "moves sideways", "turns")[mismatch.axis]
    seen = "where its odometry does not" if gain is None else f"{gain:.2g} times as far as odometry"
    return (
        f"its localised pose {verb} {seen}; the wheels slip, or the tracker's axes, units or "
        "heading are not the robot's (localisation_up)"
    )
