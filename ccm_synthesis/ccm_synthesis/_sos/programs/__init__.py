"""What builds programs: their shapes, unknowns, units and costs. It calls no solver."""
