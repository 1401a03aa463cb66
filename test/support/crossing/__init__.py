"""Seeded models that cross the keys of a model with one another, and an audit of what ccm says."""
