"""The reference and recorder nodes, and the markers."""
