"""The topics, parameters and message contents that nodes agree on. It needs no ROS."""
