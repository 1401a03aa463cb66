"""The parameters of the simulator and bases nodes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ccm_core import InputError
from ccm_core.internal import MAP_FRAME, setting
from ccm_station.internal import SourceSettings

if TYPE_CHECKING:
    from ccm_model.internal import Network

SIMULATOR_NODE = "ccm_sim._ros.simulator_node"
BASES_NODE = "ccm_sim._ros.bases_node"
BRIDGE_NODE = "ccm_sim._ros.bridge_node"
# What makes each `Plant`, by its value of `physics`. Only the one that is chosen is imported.
PLANTS = {
    "ideal": "ccm_sim._plants.model:ModelPlant",
    "base": "ccm_sim._plants.base:BasePlant",
    "mujoco": "ccm_sim._plants.mujoco.choice:mujoco_plant",
    "gazebo": "ccm_sim._plants.gazebo:GazeboPlant",
}


@dataclass(frozen=True)
class BaseSettings(SourceSettings):
    base_lag: tuple[float, ...] = setting(
        (),
        "The true lag of realistic bases: one value, or one for each robot. "
        "If unset, each is drawn from 0.5 to 1.5 times the model's.",
    )
    base_delay: tuple[float, ...] = setting(
        (), "The same for their delay, drawn from 0.5 to 1 times the model's."
    )
    base_period: tuple[float, ...] = setting(
        (), "The same for the mean period of their odometry, from 0.4 to 1 times the model's."
    )
    pose_only: bool = setting(False, "Whether their odometry leaves the twist at zero.")
    stamped_twist: bool = setting(True, "Whether `cmd_vel` is a TwistStamped or a Twist.")
    events: str = setting(
        "", "Faults to inject, separated by semicolons, as in `block robot1 at 5 for 6`."
    )
    seed: int = setting(0, "For whatever is random.", (0, 2**31 - 1))


@dataclass(frozen=True)
class BasesSettings(BaseSettings):
    physics: str = setting("base", "The bases' mechanics.", choices=("base", "mujoco"))
    duration: float = setting(0.0, "Seconds after which the node ends; 0 means never.", (0.0, 1e7))


@dataclass(frozen=True)
class SimulatorSettings(BaseSettings):
    physics: str = setting(
        "model",
        "`ideal` integrates the model, `base` runs realistic wheeled bases, and `mujoco` runs them "
        "or quadrotors in MuJoCo. `gazebo` takes the robots of `gazebo_world`. "
        "`model` is `base` for a model of `base` types, and else `ideal`.",
        choices=("model", *PLANTS),
    )
    period: float = setting(
        0.0,
        "Seconds between measurements. 0 means the model's, or else 0.01, "
        "or less if the gains need that.",
        (0.0, 100.0),
    )
    duration: float = setting(
        0.0,
        "Simulated seconds after which the node ends; with events, seconds of the plan. "
        "0 means when the reference ends.",
        (0.0, 1e7),
    )
    lockstep: bool = setting(False, "Advance when every robot has answered, not in real time.")
    csv: str = setting("", "Where to write the run when the node ends.")
    listeners: int = setting(
        1,
        "How many subscribers each robot's measurements must have before the start. Unless it "
        "is 0, every robot must also have given a command.",
        (0, 100),
    )
    listener_timeout: float = setting(
        0.0,
        "Seconds to wait for the other `listeners` once every robot has one; 0 is for ever.",
        (0, 3600),
    )
    publish_references: bool = setting(
        True, "Publish the model's references. Turn it off to use your own planner."
    )
    frame: str = setting(MAP_FRAME, "The fleet's frame, into which paths and goals are carried.")
    resume_at_start: bool = setting(
        False, "Resume robots that make a protective stop for starting far from their references."
    )
    mirror: bool = setting(False, "Move the bodies that show abstract agents in Gazebo.")
    gazebo_world: str = setting(
        "",
        "The file of the world that Gazebo runs. Time then passes as Gazebo's does, and a robot "
        "whose `cmd_vel` ceases is stopped.",
    )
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


@dataclass(frozen=True)
class BridgeSettings:
    config_file: str = setting("", "The topics, as ros_gz_bridge reads them.")
    relay: str = setting("", "The program that speaks to Gazebo.")


def plant_name(network: "Network", physics: str) -> str:
    """The key of `PLANTS` for a value of `physics`."""
    if physics != "model":
        return physics
    return "base" if network.has_data_sheets else "ideal"


def is_realistic(network: "Network", physics: str) -> bool:
    """Whether the robots have a real base's lag and delay."""
    name = plant_name(network, physics)
    return name == "base" or (name != "ideal" and network.has_data_sheets)


def has_wheel_odometry(network: "Network", physics: str) -> bool:
    """Whether odometry counts from each robot's start, with a real base's flaws (not in Gazebo)."""
    return is_realistic(network, physics) and physics != "gazebo"


def check_base_settings(network: "Network", settings: SimulatorSettings) -> None:
    for name in ("base_lag", "base_delay", "pose_only"):
        if getattr(settings, name) and not is_realistic(network, settings.physics):
            raise InputError(f"{name} is for realistic bases; choose the plant or backend `base`")
