"""Gazebo's world and robots, and what connects them to the simulator node."""
