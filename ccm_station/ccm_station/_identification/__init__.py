"""From a recording of a base to its data sheet."""
