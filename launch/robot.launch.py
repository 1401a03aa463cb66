"""One robot in the field: ros2 launch ccm robot.launch.py robot:=robot1 period:=0.02

It needs only a robot's packages, so ccm_node_controller installs it too.
"""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ccm_core.internal import node_command
from ccm_node_controller.internal import CONTROLLER_NODE

_OPTIONAL = {
    "period": "The seconds between measurements; a design that cannot stand it is refused.",
    "odometry_origin": "[x, y, yaw] of the robot's odometry frame in the fleet's frame.",
    "stamped_twist": "Whether cmd_vel is a TwistStamped or a Twist.",
    "design": "A design file to take the share from, with no synthesis node.",
    "namespace": "The fleet's namespace, which lets fleets share a domain.",
    "parameters": "A YAML file with any other parameters of the controller.",
}


def _controller(context: Any) -> list[Node]:
    given = {name: context.launch_configurations[name] for name in _OPTIONAL}
    values: dict[str, Any] = {}
    if given["period"]:
        values["period"] = float(given["period"])
    if given["odometry_origin"]:
        values["odometry_origin"] = [
            float(v) for v in given["odometry_origin"].strip("[]").split(",")
        ]
    if given["stamped_twist"]:
        values["stamped_twist"] = given["stamped_twist"].lower() in ("true", "1")
    if given["design"]:
        values["design"] = ParameterValue(given["design"], value_type=str)
    executable, *arguments = node_command(CONTROLLER_NODE)
    node = Node(
        executable=executable,
        arguments=arguments,
        name="controller",
        exec_name="controller",
        namespace="/".join(
            filter(None, (given["namespace"], context.launch_configurations["robot"]))
        ),
        parameters=[source for source in (given["parameters"], values) if source],
        respawn=True,
        respawn_delay=1.0,
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    optional = (
        DeclareLaunchArgument(name, default_value="", description=text)
        for name, text in _OPTIONAL.items()
    )
    robot = DeclareLaunchArgument("robot", description="The robot's name in the model.")
    return LaunchDescription([robot, *optional, OpaqueFunction(function=_controller)])
