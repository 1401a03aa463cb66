"""The controller node's parameters."""

from dataclasses import dataclass

from ccm_core.internal import MAP_FRAME, frame_name, setting

CONTROLLER_NODE = "ccm_node_controller._ros.node"
TOLERANCE = 1e-9  # relative, in the energy of a geodesic
MAX_ITERATIONS = 30  # Newton steps for one geodesic
_TIMEOUT = (0.001, 3600.0)  # s, the range of every time-out


@dataclass(frozen=True)
class ControllerSettings:
    design: str = setting(
        "", "A design file to take the share from at the start, with no synthesis node."
    )
    share_file: str = setting(
        "",
        "Where the share is kept for a restart, with its stops and its place. Empty means "
        "`$ROS_HOME/ccm/<domain id>/<namespace>/<robot>.json`; `none` keeps nothing.",
    )
    period: float = setting(
        0.0,
        "The seconds between measurements. A design whose gains cannot stand it is refused. "
        "With 0 it is only measured, and a period that is too long is reported.",
        (0.0, 100.0),
    )
    measurement_timeout: float = setting(
        0.25,
        "The age in seconds at which the robot's own measurement is stale.",
        _TIMEOUT,
        live=True,
    )
    reference_timeout: float = setting(
        0.5, "The age in seconds at which its reference is stale.", _TIMEOUT, live=True
    )
    neighbour_timeout: float = setting(
        0.25, "The age in seconds at which a neighbour counts as silent.", _TIMEOUT, live=True
    )
    safe_command: tuple[float, ...] = setting(
        (),
        "The input to give on a fault, a stop or shutdown. If unset it is zeros, and a robot that "
        "cannot stand under those holds its place under feedback while it can. "
        "Its `cmd_vel` is always zero.",
        live=True,
    )
    tolerance: float = setting(
        TOLERANCE, "The relative error allowed in a geodesic's energy.", (1e-14, 0.1)
    )
    max_iterations: int = setting(
        MAX_ITERATIONS, "The most Newton steps for one geodesic in one control step.", (1, 1000)
    )
    lockstep: bool = setting(
        False,
        "Wait for the reference and the neighbours' states of each tick. For simulation only.",
    )
    lockstep_timeout: float = setting(
        5.0, "The most seconds to wait for them.", _TIMEOUT, live=True
    )
    stamped_twist: bool = setting(
        True,
        "Whether `cmd_vel` is a TwistStamped or a Twist. "
        "Unless it is given, the robot sends the one that its base listens for.",
    )
    odometry_origin: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "x, y and yaw of this robot's odometry frame in the fleet's frame.",
        live=True,
    )
    find_origin: bool = setting(
        False,
        "With `odometry_origin` at zero, take odometry to count from where the model starts the "
        "robot, unless it is plainly in the fleet's frame. `ccm robot` turns this on.",
    )
    localisation: str = setting(
        "",
        "`tf` for the transform from `frame` to the odometry's, or a topic of PoseStamped, "
        "PoseWithCovarianceStamped or Odometry. It replaces `odometry_origin`. "
        "Empty means odometry alone.",
    )
    frame: str = setting(MAP_FRAME, "The fleet's frame, in which the references are given.")
    localisation_timeout: float = setting(
        2.0,
        "The age in seconds at which localisation is stale. "
        "Not for PoseWithCovarianceStamped, which may come only while the robot moves.",
        _TIMEOUT,
        live=True,
    )
    localisation_distance: float = setting(
        1.0,
        "The metres driven on odometry alone after which any localisation is stale.",
        (0.01, 1e6),
        live=True,
    )
    delay: float = setting(
        -1.0,
        "The seconds over which to predict. With -1 it is the design's delay at first, "
        "and for a robot with odometry then what the robot measures.",
        (-1.0, 100.0),
    )
    lag: float = setting(
        -1.0,
        "The time constant of the base's velocity loop, where the model's dynamics lack it. "
        "-1 means the design's.",
        (-1.0, 100.0),
    )
    hold_distance: float = setting(
        0.0,
        "The metres from its reference past which a wheeled robot makes a protective stop. "
        "0 means 0.8, or a second at its top speed if that is more.",
        (0.0, 1e6),
        live=True,
    )
    max_jump: float = setting(
        0.3,
        "The largest jump in a wheeled robot's pose, in metres, that is blended in. "
        "After a larger one it makes a protective stop.",
        (0.0, 1e6),
        live=True,
    )
    max_velocity_lead: float = setting(
        0.5,
        "How far a commanded velocity, integrated from an acceleration, "
        "may run ahead of the measured one.",
        (0.0, 1e6),
        live=True,
    )

    @property
    def uses_tf(self) -> bool:
        return frame_name(self.localisation) == "tf"
