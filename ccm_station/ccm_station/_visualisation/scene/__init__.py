"""What RViz shows of a fleet, and from where. It has no ROS and no clock."""
