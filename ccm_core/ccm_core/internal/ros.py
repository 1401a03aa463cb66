"""The part of the internal API of ccm_core that needs ROS."""

from ccm_core._ros.dispatcher import Dispatcher
from ccm_core._ros.fleet_stop import FleetStop
from ccm_core._ros.frames import NO_TF, hear_transforms, listen_to_frames
from ccm_core._ros.joining import making_a_node, start_ros
from ccm_core._ros.leaving import leave_ros
from ccm_core._ros.node import NANO, CcmNode, message_type, nanoseconds, qos, run_node, stamp_of
from ccm_core._ros.plans import fill_progress_report, plan_message
from ccm_core._ros.shares import share_message
