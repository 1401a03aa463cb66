"""A plan's progress: what robots and the station say of it, and how it is slowed."""
