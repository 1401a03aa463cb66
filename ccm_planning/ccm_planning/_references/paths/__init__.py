"""From the rows of a path to a motion that the robots can drive."""
