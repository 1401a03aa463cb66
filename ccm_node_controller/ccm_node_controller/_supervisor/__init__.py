"""The safety rules. They import no ROS, and are told the time."""
