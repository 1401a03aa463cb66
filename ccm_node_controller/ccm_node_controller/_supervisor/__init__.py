"""A robot's safety rules; machine.py is their core. They import no ROS, and are told the time."""
