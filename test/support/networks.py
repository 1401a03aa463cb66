"""The networks of test/data/networks, each of which says at its top what is right."""

from pathlib import Path

import yaml

from ccm_core import Design
from ccm_core.internal import content_of
from ccm_model.internal import network_of
from ccm_planning.internal import references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet
from support.designs import solved_once

CASES = Path(__file__).parents[1] / "data" / "networks"


def keys_of(case):
    return yaml.safe_load((CASES / f"{case}.yaml").read_text())


def design_of(case, gain="auto"):
    return solved_once(f"network_{case}", CASES / f"{case}.yaml", gain)


def run_with_silence(path, seconds, silent, start, end):
    """A run in which nobody hears the robots in `silent` between those times."""
    content = content_of(Design.load(path))
    network = network_of(content)
    settings = SimulatorSettings(events="resume at 0")
    fleet = VirtualFleet(content, network, settings, min(0.02, content.max_period))
    fleet.is_lost = lambda sender, _: sender in silent and start <= fleet.world.stamp / 1e9 < end
    return fleet.run(references_of(network, seconds), seconds)
