"""What a robot plans for itself. These modules import NumPy and ccm_core only."""
