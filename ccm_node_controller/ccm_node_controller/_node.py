"""Users' copies of the released robot.launch.py start the controller by this module's name."""

from ccm_node_controller._ros.node import main

__all__ = ["main"]
