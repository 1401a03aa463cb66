"""Evaluation of a run: the rule by which each robot passes or fails."""
