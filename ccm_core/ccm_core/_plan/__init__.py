"""Progress along a plan: the messages that report it, and the time scaling that slows it."""
