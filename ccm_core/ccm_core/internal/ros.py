"""The part of the face of ccm_core that needs ROS."""

from ccm_core._ros.leaving import leave_ros
from ccm_core._ros.node import NANO, CcmNode, message_type, nanoseconds, qos, run_node, stamp_of
from ccm_core._ros.plans import fill_standing, plan_message
from ccm_core._ros.shares import share_message

__all__ = [
    "NANO",
    "CcmNode",
    "fill_standing",
    "leave_ros",
    "message_type",
    "nanoseconds",
    "plan_message",
    "qos",
    "run_node",
    "share_message",
    "stamp_of",
]
