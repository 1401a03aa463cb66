"""`ccm station`: the base station's nodes, for robots that run their own controllers."""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from ccm._fleet.options import FleetOptions
from ccm._fleet.processes import fleet_network, fleet_processes, station_environment
from ccm._fleet.sources import settled
from ccm._fleet.supervision import ProcessGroup
from ccm._ros_setup import ensure_messages
from ccm_core.internal import resolved_peers
from ccm_model.internal import starting_pose

_MAX_ROBOTS_LISTED = 12  # whose start commands are printed


def run_station(options: FleetOptions, report: Callable[[str], None]) -> None:
    """Run the station's nodes until the references end."""
    ensure_messages(report)
    with tempfile.TemporaryDirectory(prefix="ccm-") as folder:
        network = fleet_network(options := settled(options, Path(folder), report))
        processes = fleet_processes(options, Path(folder))
        report(
            f"{network.name}: starting the station, with "
            f"ROS_DOMAIN_ID={os.environ.get('ROS_DOMAIN_ID') or 0}. "
            "The robots move as soon as all are ready"
        )
        flag = f" --namespace {options.namespace}" * bool(options.namespace)
        for name, agent in list(network.agents.items())[:_MAX_ROBOTS_LISTED]:
            place = ", at x = {:g}, y = {:g}, yaw = {:g}".format(*starting_pose(agent))
            report(f"expecting `ccm robot {name}{flag}`" + place * bool(agent.kind.type.drive))
        environment = os.environ | resolved_peers(report) | station_environment(options)
        with ProcessGroup(Path(folder), environment) as fleet:
            fleet.start(processes)
            fleet.wait(lambda: fleet.ended().get("/ccm/reference") == 0, math.inf, "this station")
