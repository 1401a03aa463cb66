"""The search on samples for each structure of a network, and who shares a law in it."""
