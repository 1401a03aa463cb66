"""The part of the internal API of ccm_station that needs ROS."""

from ccm_station._ros.markers import Markers
from ccm_station._ros.plan_ports import PlanPorts
from ccm_station._ros.recorder_node import main as run_recorder_node
from ccm_station._ros.reference_node import main as run_reference_node
