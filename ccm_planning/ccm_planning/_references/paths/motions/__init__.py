"""A motion along one trace that rolls as the robot does."""
