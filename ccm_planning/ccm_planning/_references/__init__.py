"""From what a model says that its robots should follow to a solution of the network."""
