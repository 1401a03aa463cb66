"""What a launch file or `ccm demo` can ask of a fleet."""

from dataclasses import dataclass

from ccm._backends import BACKENDS
from ccm_core.internal import AUTOMATIC, GAIN_CHOICES, GAIN_HELP, setting


@dataclass(frozen=True)
class FleetOptions:
    """The launch arguments."""

    model: str = setting("three_agent", "A model file, or the name of an example.")
    design: str = setting(
        "", "A saved design to serve, in place of solving. A `model` gives it other references."
    )
    backend: str = setting("sim", "The plant.", choices=BACKENDS)
    controllers: bool = setting(
        True, "Start the controllers here. Turn it off when each robot runs its own."
    )
    references: bool = setting(
        True, "Publish the model's references. Turn it off to use your own planner."
    )
    rate: str = setting("", "A number, or `max`; empty means the model's.")
    gain: str = setting(AUTOMATIC, GAIN_HELP, choices=GAIN_CHOICES)
    duration: float = setting(
        0.0, "Seconds after which everything ends; 0 means when the reference ends.", (0.0, 1e7)
    )
    period: float = setting(0.0, "The control period; 0 lets ccm's simulator choose.", (0.0, 100.0))
    lockstep: bool = setting(False, "Run ccm's simulator in lockstep, not in real time.")
    stamped_twist: bool = setting(True, "Whether `cmd_vel` is a TwistStamped or a Twist.")
    namespace: str = setting("", "The fleet's namespace, which lets fleets share a domain.")
    rviz: bool = setting(False, "Start RViz 2.")
    headless: bool = setting(False, "Run Gazebo with no window.")
    world: str = setting("", "A world for Gazebo, extended from the one that `ccm gazebo` writes.")
    record: str = setting("", "A new folder in which to write a rosbag2.")
    csv: str = setting("", "Where to write a simulated run.")
    path: str = setting("", "A reference file, in place of the model's.")
