"""Reading a rosbag2, with no ROS."""
