"""The parameters of the reference, recorder and test drive nodes."""

from dataclasses import dataclass

from ccm_core.internal import MAP_FRAME, setting

REFERENCE_NODE = "ccm_station._ros.reference_node"
RECORDER_NODE = "ccm_station._ros.recorder_node"
DRIVE_NODE = "ccm_station._ros.drive_node"


@dataclass(frozen=True)
class SourceSettings:
    model: str = setting("", "The model file.")
    design: str = setting("", "A design file, whose model is used, in place of `model`.")


@dataclass(frozen=True)
class ReferenceSettings(SourceSettings):
    period: float = setting(0.02, "Seconds between references.", (0.0005, 100.0))
    duration: float = setting(
        0.0,
        "The seconds of the plan to run, after which the node ends and the robots stop. "
        "Once that time has passed, a wait of 30 s ends it too. 0 means the whole plan.",
        (0.0, 1e7),
    )
    publish_references: bool = setting(
        True, "Turn it off to use your own planner; the node then only draws markers."
    )
    frame: str = setting(MAP_FRAME, "The fleet's frame, into which paths and goals are carried.")
    await_design: bool = setting(
        False, "Begin only once every robot runs the design that the synthesis node serves."
    )


@dataclass(frozen=True)
class RecorderSettings(SourceSettings):
    bag: str = setting("", "The folder of the rosbag2 to write. It must not exist.")
    stamped_twist: bool = setting(
        True, "Whether `cmd_vel` is a TwistStamped or a Twist, if its publisher does not show."
    )


@dataclass(frozen=True)
class DriveSettings:
    bag: str = setting("", "The folder of the rosbag2 to write. It must not exist.")
    speed: float = setting(0.2, "In m/s.", (0.01, 5.0))
    turn_rate: float = setting(0.3, "In rad/s.", (0.01, 5.0))
    acceleration: float = setting(1.0, "In m/s^2, and three times that in rad/s^2.", (0.05, 50.0))
    sideways: bool = setting(False, "Whether to drive to the left and right too.")
