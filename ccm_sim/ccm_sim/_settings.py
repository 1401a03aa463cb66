"""The parameters of the simulator node."""

from dataclasses import dataclass

from ccm_core.internal import setting
from ccm_station.internal import SourceSettings

SIMULATOR_NODE = "ccm_sim._ros.simulator_node"
# Each `Plant`, by its value of `physics`. Only the one that is chosen is imported.
PLANTS = {
    "model": "ccm_sim._plants.model:ModelPlant",
    "mujoco": "ccm_sim._plants.mujoco:MujocoPlant",
}


@dataclass(frozen=True)
class SimulatorSettings(SourceSettings):
    physics: str = setting(
        "model",
        "Integrate the model, or run wheeled robots in MuJoCo.",
        choices=tuple(PLANTS),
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
