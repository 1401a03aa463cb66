"""Paths and goals that replace the plan while it runs."""
