"""Stage 5: working out the states and inputs that a reference leaves out."""
