"""Reports of a run, and the scene that RViz shows."""
