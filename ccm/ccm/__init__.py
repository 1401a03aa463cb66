"""The `ccm` command and the launch support. The library is in the ccm_* packages."""

__version__ = "0.1.0"
