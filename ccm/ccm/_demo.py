"""`ccm demo`: the whole ROS 2 graph as separate processes on this machine."""

import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccm._fleet.discovery import loopback_environment, own_domain, roomy_profile
from ccm._fleet.options import FleetOptions
from ccm._fleet.processes import fleet_network, fleet_processes, station_environment
from ccm._fleet.simulation import physics_of
from ccm._fleet.sources import settled
from ccm._fleet.supervision import ProcessGroup
from ccm._ros_setup import ensure_messages
from ccm_core import Design
from ccm_core.internal import content_of, settings_from
from ccm_sim.internal import SimulatorSettings, choose_period, read_events, usual_duration
from ccm_synthesis.internal import TIME_LIMIT

if TYPE_CHECKING:
    from ccm_station import Run

_SLACK_SECONDS = 120.0  # added to each time limit
_GAZEBO_SLOWDOWN = 10  # how many times longer a run may take in Gazebo
_PAUSE_SECONDS = 8 * 3600  # for which a user may pause the run in Gazebo's window


def run_demo(
    options: FleetOptions, simulator: Mapping[str, Any], report: Callable[[str], None]
) -> "Run":
    """Run the fleet for its duration, and return what the simulator recorded."""
    ensure_messages(report)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ccm-")))
        network = fleet_network(options := settled(options, scratch, report))
        events = read_events(simulator.get("events", ""), network.agents)
        delays = max((event.end for event in events), default=0.0)
        duration = options.duration or usual_duration(network, float(network.rate))
        options = replace(options, duration=duration, csv=str(scratch / "run.csv"))
        processes = fleet_processes(options, scratch, simulator, report)
        domain = os.environ.get("ROS_DOMAIN_ID") or stack.enter_context(own_domain())
        environment = loopback_environment(domain) | station_environment(options)
        environment |= roomy_profile(len(processes), scratch, is_local=True)
        report(
            f"{network.name}: starting {len(processes)} processes on this machine, "
            f"with ROS_DOMAIN_ID={domain}"
        )
        with ProcessGroup(scratch, environment) as fleet:
            fleet.start(processes)

            # Imported while the nodes start, before the robots need the processors.
            from ccm_planning.internal import references_of
            from ccm_sim.internal import ClosedLoop
            from ccm_station.internal import load_csv

            design = scratch / "design.json"
            fleet.wait(design.exists, TIME_LIMIT + _SLACK_SECONDS, "the demo")
            # The synthesis node writes only a design that it has checked.
            loop = ClosedLoop(content_of(Design.load(design)), is_verified=True)
            references = references_of(network, duration)
            for warning in loop.warnings(references, duration, loop.start):
                report(f"warning: {warning}")
            period = choose_period(options.period or None, loop.content.max_period, network)
            seconds = 2 * (duration + delays) + duration / period * 0.02 * len(processes)
            if options.backend == "gazebo":
                seconds = _GAZEBO_SLOWDOWN * seconds + _PAUSE_SECONDS * (not options.headless)
            fleet.wait(
                lambda: fleet.ended().get("/ccm/simulator") == 0,
                _SLACK_SECONDS + seconds,
                "the demo",
            )
        physics = {"physics": physics_of(options, network)}
        settings = settings_from(SimulatorSettings, dict(simulator) | physics)
        return loop.evaluated(load_csv(options.csv), references, settings, options.lockstep)
