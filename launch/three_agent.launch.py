"""The paper's three-agent network: ros2 launch ccm three_agent.launch.py"""

from launch import LaunchDescription

from ccm._launch import fleet_description


def generate_launch_description() -> LaunchDescription:
    return fleet_description(model="three_agent", design="")
