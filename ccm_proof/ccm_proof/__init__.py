"""The inequalities that a design must meet, and their exact check. No solver is used here.

Saved proofs refer to the variables, charts and enclosures that this package derives, so a
change to how they are derived needs a new design format.
"""
