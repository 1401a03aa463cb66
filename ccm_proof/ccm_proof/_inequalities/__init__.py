"""The matrix inequalities that a design must meet, derived from its model."""
