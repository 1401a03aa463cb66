"""The face of ccm_sim: what the other ccm packages may use. Users are promised none of it."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_sim._controllers import controller_parameters
    from ccm_sim._events import read_events
    from ccm_sim._gazebo.control import read_world
    from ccm_sim._gazebo.relay import relay_for
    from ccm_sim._gazebo.topics import (
        bridge_to_controllers,
        bridge_to_simulator,
        gazebo_is_the_plant,
    )
    from ccm_sim._gazebo.world import report_period, world_text, write_gazebo_files
    from ccm_sim._offline.loop import ClosedLoop
    from ccm_sim._offline.virtual_fleet import VirtualFleet
    from ccm_sim._settings import (
        BASES_NODE,
        BRIDGE_NODE,
        SIMULATOR_NODE,
        BasesSettings,
        SimulatorSettings,
    )
    from ccm_sim._timing import choose_period, usual_duration
    from ccm_sim._world import World
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "BASES_NODE",
    "BRIDGE_NODE",
    "SIMULATOR_NODE",
    "BasesSettings",
    "ClosedLoop",
    "SimulatorSettings",
    "VirtualFleet",
    "World",
    "bridge_to_controllers",
    "bridge_to_simulator",
    "choose_period",
    "controller_parameters",
    "gazebo_is_the_plant",
    "read_events",
    "read_world",
    "relay_for",
    "report_period",
    "usual_duration",
    "world_text",
    "write_gazebo_files",
]
