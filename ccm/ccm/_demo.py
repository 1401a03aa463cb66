"""`ccm demo`: the whole ROS 2 graph as separate processes on this machine."""

import os
import signal
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccm._fleet.discovery import loopback_environment, own_domain, roomy_profile
from ccm._fleet.options import FleetOptions
from ccm._fleet.processes import fleet_network, fleet_processes
from ccm._fleet.supervision import Fleet
from ccm._ros_setup import ensure_messages
from ccm_core import CcmError, Design, InputError, RunError
from ccm_core.internal import content_of
from ccm_sim.internal import choose_period, usual_duration
from ccm_synthesis.internal import TIME_LIMIT

if TYPE_CHECKING:
    from ccm_station import Run

_POLL_SECONDS = 0.05
_SLACK_SECONDS = 120.0


def run_demo(
    options: FleetOptions, simulator: Mapping[str, Any], report: Callable[[str], None]
) -> "Run":
    """Run the fleet for its duration, and return what the simulator recorded."""
    network = fleet_network(options)
    ensure_messages(report)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ccm-")))
        duration = options.duration or usual_duration(network, float(network.rate))
        options = replace(options, duration=duration, csv=str(scratch / "run.csv"))
        processes = fleet_processes(options, scratch, simulator)
        domain = os.environ.get("ROS_DOMAIN_ID") or stack.enter_context(own_domain())
        environment = loopback_environment(domain) | roomy_profile(
            len(processes), scratch, is_local=True
        )
        report(
            f"{network.name}: starting {len(processes)} processes on this machine, "
            f"with ROS_DOMAIN_ID={domain}"
        )
        with Fleet(scratch, environment) as fleet:
            fleet.start(processes)
            design = scratch / "design.json"
            _wait(fleet, design.exists, TIME_LIMIT + _SLACK_SECONDS)

            from ccm_sim.internal import ClosedLoop
            from ccm_station.internal import load_csv, references_of

            loop = ClosedLoop(content_of(Design.load(design)))
            for warning in loop.warnings(references_of(network, duration), duration, loop.start):
                report(f"warning: {warning}")
            ticks = duration / choose_period(options.period or None, loop.content.max_period)
            _wait(
                fleet,
                lambda: fleet.ended().get("/ccm/simulator") == 0,
                _SLACK_SECONDS + 2 * duration + ticks * 0.02 * len(processes),
            )
        return loop.with_bounds(
            load_csv(options.csv), simulator.get("disturbance", "none") != "none"
        )


def _wait(fleet: Fleet, is_done: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while True:
        ended = fleet.ended()
        if is_done():
            return
        for label, status in ended.items():
            raise _failure(label, status)
        if time.monotonic() > deadline:
            raise RunError(f"the demo did not finish within {seconds:.0f} s")
        time.sleep(_POLL_SECONDS)


def _failure(label: str, status: int) -> CcmError:
    if status < 0:
        return RunError(
            f"{label} was killed by {signal.Signals(-status).name}; the demo has stopped"
        )
    return (InputError if status == InputError.exit_status else RunError)(
        f"{label} ended early; the demo has stopped"
    )
