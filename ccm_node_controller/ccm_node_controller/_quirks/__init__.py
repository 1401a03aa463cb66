"""The quirks of a driver or a tracker, undone where its messages enter and leave the robot."""
