"""What an SOS program is built from: its degrees, unknowns, units and side constraints."""
