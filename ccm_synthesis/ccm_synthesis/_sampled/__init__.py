"""The search on samples of the region, whose result Bernstein branch and bound then proves."""
