"""The part of the internal API of ccm_core that needs ROS."""

from ccm_core._ros.dispatcher import Dispatcher
from ccm_core._ros.fleet_stop import FleetStop, StopSender
from ccm_core._ros.frames import NO_TF, listen_to_frames, store_transforms
from ccm_core._ros.messages import fill_progress_report, plan_message, share_message
from ccm_core._ros.node import NANO, CcmNode, message_type, nanoseconds, qos, run_node, stamp_of
from ccm_core._ros.shutdown import leave_ros
from ccm_core._ros.signed_topic import SignedMessage, SignedTopic
from ccm_core._ros.startup import making_a_node, start_ros
from ccm_core._ros.station_ports import StationPorts, station_message
from ccm_core._ros.stop_topics import POLL_SECONDS, StopTopics, entries_of
