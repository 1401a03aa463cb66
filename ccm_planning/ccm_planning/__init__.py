"""From rows, bags or a live path to a trajectory that the robots can follow."""
