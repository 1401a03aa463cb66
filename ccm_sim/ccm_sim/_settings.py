"""The parameters of the simulator, reference and recorder nodes."""

from dataclasses import dataclass

from ccm_core._settings import setting

_SOURCE = "The model file."
_SAVED = "A design file, whose model is used, in place of `model`."


@dataclass(frozen=True)
class SimulatorSettings:
    model: str = setting("", _SOURCE)
    design: str = setting("", _SAVED)
    physics: str = setting(
        "model",
        "Integrate the model, or run wheeled robots in MuJoCo.",
        choices=("model", "mujoco"),
    )
    period: float = setting(
        0.0,
        "Seconds between measurements. 0 means 0.01, or less if the gains need that.",
        (0.0, 100.0),
    )
    duration: float = setting(
        0.0,
        "Simulated seconds after which the node ends. 0 means when the reference ends.",
        (0.0, 1e7),
    )
    lockstep: bool = setting(False, "Advance when every robot has answered, not in real time.")
    csv: str = setting("", "Where to write the run when the node ends.")
    listeners: int = setting(
        1, "How many subscribers each robot's measurements must have before the start.", (0, 100)
    )
    stamped_twist: bool = setting(True, "Whether `cmd_vel` is a TwistStamped or a Twist.")
    publish_references: bool = setting(
        True, "Publish the model's references. Turn it off to use your own planner."
    )
    mirror: bool = setting(False, "Move the bodies that show abstract agents in Gazebo.")
    noise: tuple[float, ...] = setting(
        (), "The standard deviation of sensor noise: one value, or one for each state."
    )
    delay: float = setting(
        0.0, "Seconds by which measurements are late; at most 50 periods.", (0.0, 100.0)
    )
    push_size: float = setting(
        0.0, "How far a push moves a robot, in a random direction.", (0.0, 1e6)
    )
    push_interval: float = setting(
        5.0, "The mean seconds between pushes, over the fleet.", (0.001, 1e7)
    )
    disturbance: str = setting(
        "none", "How the model's disturbances act.", choices=("none", "constant", "random")
    )
    seed: int = setting(0, "For the noise, pushes and disturbances.", (0, 2**31 - 1))


@dataclass(frozen=True)
class ReferenceSettings:
    model: str = setting("", _SOURCE)
    design: str = setting("", _SAVED)
    period: float = setting(0.02, "Seconds between references.", (0.0005, 100.0))
    duration: float = setting(
        0.0,
        "Seconds after which the node ends, and so the robots stop. "
        "0 means when the reference ends.",
        (0.0, 1e7),
    )
    publish_references: bool = setting(
        True, "Turn it off to use your own planner; the node then only draws markers."
    )


@dataclass(frozen=True)
class RecorderSettings:
    model: str = setting("", _SOURCE)
    design: str = setting("", _SAVED)
    bag: str = setting("", "The folder of the rosbag2 to write. It must not exist.")
    stamped_twist: bool = setting(True, "Whether `cmd_vel` is a TwistStamped or a Twist.")
