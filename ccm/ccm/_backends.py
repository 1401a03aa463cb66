"""What a fleet can run on."""

SIMULATOR_BACKENDS = {"sim": "model", "ideal": "ideal", "base": "base", "mujoco": "mujoco"}
"""Those that ccm's simulator node runs, each with its value of `physics`."""
BACKENDS = (*SIMULATOR_BACKENDS, "gazebo", "hardware")
