"""The topics and services of the ROS graph. The nodes and the manual are both made from these."""

from dataclasses import dataclass

LATCHED = "latched"  # reliable, and the last message reaches late subscribers
RELIABLE = "reliable"
LATEST = "best effort"  # a lost message is not sent again


@dataclass(frozen=True)
class Endpoint:
    pattern: str
    type: str
    description: str
    delivery: str = RELIABLE
    """How the topic is read. Every publisher is reliable, which suits any subscriber."""

    def name(self, robot: str = "", fleet: str = "") -> str:
        """`fleet` is the fleet's namespace, as in /north. /clock is the whole domain's."""
        return fleet * (self is not CLOCK) + self.pattern.replace("<robot>", robot)


METRIC = Endpoint(
    "/<robot>/metric",
    "ccm_msgs/msg/MetricShare",
    "Synthesis node to the robot: its share of the design.",
    LATCHED,
)
MEASUREMENT = Endpoint(
    "/<robot>/measurement",
    "ccm_msgs/msg/Measurement",
    "Plant to the robot. Each one triggers a control step.",
    LATEST,
)
ODOMETRY = Endpoint(
    "/<robot>/odom",
    "nav_msgs/msg/Odometry",
    "In place of `measurement`, if the model maps its states to odometry.",
    LATEST,
)
REFERENCE = Endpoint(
    "/<robot>/reference",
    "ccm_msgs/msg/Reference",
    "Simulator, reference node or your planner to the robot.",
    LATEST,
)
STATE = Endpoint(
    "/<robot>/state", "ccm_msgs/msg/AgentState", "The robot to those that hear it.", LATEST
)
COMMAND = Endpoint(
    "/<robot>/command",
    "ccm_msgs/msg/Command",
    "The robot to its plant: the input, the mode and the energy. The station reads its progress.",
)
CMD_VEL = Endpoint(
    "/<robot>/cmd_vel",
    "geometry_msgs/msg/TwistStamped",
    "The command as a body velocity, for robots with odometry. "
    "A `Twist` if the base listens for that, or `stamped_twist` is false.",
)
DRIVE = Endpoint(
    "/<robot>/drive",
    "ackermann_msgs/msg/AckermannDriveStamped",
    "Beside `cmd_vel`, for an Ackermann base, where ackermann_msgs is installed.",
)
BODY_VELOCITY = Endpoint(
    "/<robot>/body/cmd_vel",
    "geometry_msgs/msg/Twist",
    "Simulator to Gazebo: the velocity of the robot's body there.",
)
BODY_ODOMETRY = Endpoint(
    "/<robot>/body/odom",
    "nav_msgs/msg/Odometry",
    "Gazebo to the simulator: where that body is. Its stamps time the run.",
    LATEST,
)
HALT = Endpoint(
    "/ccm/halt",
    "std_msgs/msg/Bool",
    "True stops every robot, until the same publisher says false. It is heard with any QoS.",
    LATCHED,
)
RELEASE = Endpoint(
    "/ccm/release", "std_msgs/msg/Empty", "Ends protective stops. `/ccm/resume` publishes it."
)
STOPS = Endpoint(
    "/ccm/stops",
    "ccm_msgs/msg/Stops",
    "The station and the operator's commands to the robots: stops, and which of them have ended.",
    LATCHED,
)
DESIGN = Endpoint(
    "/ccm/design",
    "ccm_msgs/msg/ServedDesign",
    "Synthesis node to the station: the design that is served, and its model.",
    LATCHED,
)
PLAN = Endpoint(
    "/ccm/plan",
    "ccm_msgs/msg/Plan",
    "The plan's progress and pace, and whom it waits for, five times a second.",
    LATEST,
)
STATION = Endpoint(
    "/ccm/station",
    "ccm_msgs/msg/Station",
    "Each node of a station says who runs it, five times a second.",
    LATEST,
)
STATION_ECHO = Endpoint(
    "/ccm/station_echo", STATION.type, "Each robot repeats that of the station it keeps to.", LATEST
)
PATH = Endpoint(
    "/<robot>/path",
    "nav_msgs/msg/Path",
    "A planner to the station: replaces this robot's plan. An empty one halts it.",
)
FLEET_PATH = Endpoint("/ccm/path", PATH.type, "The same, as the path of the whole formation.")
GOAL = Endpoint(
    "/goal_pose",
    "geometry_msgs/msg/PoseStamped",
    "RViz's goal tool to the station: sends the formation straight to a pose.",
)
MARKERS = Endpoint(
    "/ccm/markers",
    "visualization_msgs/msg/MarkerArray",
    "For RViz. Built only while something subscribes.",
)
CLOCK = Endpoint(
    "/clock", "rosgraph_msgs/msg/Clock", "Simulated time, from the simulator node.", LATEST
)
TF = Endpoint(
    "/tf",
    "tf2_msgs/msg/TFMessage",
    "Read where tf2_msgs is installed, also in the robot's or the fleet's namespace.",
    LATEST,
)
TF_STATIC = Endpoint("/tf_static", TF.type, "The same, for frames that do not move.", LATCHED)
DIAGNOSTICS = Endpoint(
    "/diagnostics",
    "diagnostic_msgs/msg/DiagnosticArray",
    "Each robot's status, once a second and when its mode changes.",
)

_TRIGGER = "std_srvs/srv/Trigger"
SYNTHESIZE = Endpoint(
    "/ccm/synthesize",
    "ccm_msgs/srv/Synthesize",
    "Finds and proves a design, and publishes the shares.",
)
SYNTHESIZE_ACTION = Endpoint(
    "/ccm/synthesize", "ccm_msgs/action/Synthesize", "The same, with progress and cancelling."
)
FLEET_STOP = Endpoint("/ccm/stop", _TRIGGER, "Every robot comes to rest. Served by the station.")
FLEET_RESUME = Endpoint(
    "/ccm/resume",
    _TRIGGER,
    "Ends protective stops whose cause is gone, and stops of the fleet, "
    "but for those of a publisher that still runs.",
)
STOP = Endpoint("/<robot>/stop", _TRIGGER, "This robot comes to rest.")
RESUME = Endpoint("/<robot>/resume", _TRIGGER, "The same for one robot, and ends its own stop too.")
PAUSE = Endpoint("/ccm/simulator/pause", _TRIGGER, "Freezes simulated time.")
PLAY = Endpoint("/ccm/simulator/play", _TRIGGER, "Lets it run again.")
STEP = Endpoint("/ccm/simulator/step", _TRIGGER, "Advances a paused simulation by one period.")
RESET = Endpoint("/ccm/simulator/reset", _TRIGGER, "Returns to the initial states and to t = 0.")

_ALL = [value for value in globals().values() if isinstance(value, Endpoint)]  # in the order above
TOPICS = tuple(endpoint for endpoint in _ALL if "/msg/" in endpoint.type)
SERVICES = tuple(endpoint for endpoint in _ALL if endpoint not in TOPICS)

WORLD_FRAME = "world"
MAX_ROBOTS = 2000
"""The most robots for which a node opens topics."""
