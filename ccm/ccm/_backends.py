"""What a fleet can run on."""

SIMULATOR_BACKENDS = {"sim": "model", "ideal": "ideal", "base": "base", "mujoco": "mujoco"}
"""The backends that ccm's simulator node runs, each with its value of `physics`."""
BACKENDS = (*SIMULATOR_BACKENDS, "gazebo", "hardware")
