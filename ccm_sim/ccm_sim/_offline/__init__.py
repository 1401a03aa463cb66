"""The closed loop with no ROS."""
