"""Estimates of the period and the delay that a design tolerates. No proof rests on them."""
