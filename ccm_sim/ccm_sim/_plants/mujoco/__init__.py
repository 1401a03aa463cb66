"""The plants that run in MuJoCo."""
