"""From a reference to a command on a real robot: path following, delay compensation and limits."""
