"""Working out the states and inputs that a reference leaves out."""
