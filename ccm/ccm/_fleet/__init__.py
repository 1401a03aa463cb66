"""The processes of a fleet: which they are, and running them on this machine."""
