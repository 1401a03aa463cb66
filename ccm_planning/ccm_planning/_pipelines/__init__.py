"""The stages in order: one pipeline for wheeled robots, and a general one for all others."""
