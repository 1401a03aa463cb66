"""The one rule by which each robot of a run passes or fails."""
