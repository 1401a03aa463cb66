"""Any fleet, on any backend: ros2 launch ccm fleet.launch.py model:=fleet.yaml backend:=sim"""

from launch import LaunchDescription

from ccm._launch import fleet_description


def generate_launch_description() -> LaunchDescription:
    return fleet_description()
