"""The compiled step: geodesics, and the feedback integral along them."""
