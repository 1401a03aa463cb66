"""Comparing the commands, the pose, the twist and the localisation of a wheeled base."""
