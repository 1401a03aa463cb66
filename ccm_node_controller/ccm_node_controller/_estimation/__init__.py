"""State estimation for a real robot: late commands, faulty odometry and localisation."""
