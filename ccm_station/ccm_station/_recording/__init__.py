"""Runs in files: CSV and rosbag2."""
