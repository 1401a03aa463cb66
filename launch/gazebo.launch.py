"""A fleet in Gazebo: ros2 launch ccm gazebo.launch.py model:=diff_drive"""

from launch import LaunchDescription

from ccm._launch import fleet_description


def generate_launch_description() -> LaunchDescription:
    return fleet_description(backend="gazebo")
