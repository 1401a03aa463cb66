"""The plants that the simulator node can run."""
