"""Choosing among such curves, and their pace, by what the dynamics then need."""
