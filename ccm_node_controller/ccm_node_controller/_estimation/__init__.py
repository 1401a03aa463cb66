"""Between the feedback and a real robot: late commands, limits, and odometry with faults."""
