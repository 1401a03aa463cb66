"""The synthesis node."""
