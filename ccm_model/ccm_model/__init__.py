"""A model file, and the network that it describes. Users reach it as `ccm_synthesis.Model`."""
