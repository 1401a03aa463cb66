"""The `reference` of an agent in a model file."""
