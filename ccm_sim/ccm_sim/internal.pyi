from ._controllers import controller_parameters as controller_parameters
from ._events import read_events as read_events
from ._gazebo.control import read_world as read_world
from ._gazebo.relay import relay_for as relay_for
from ._gazebo.topics import (
    bridge_to_controllers as bridge_to_controllers,
    bridge_to_simulator as bridge_to_simulator,
    gazebo_is_the_plant as gazebo_is_the_plant,
)
from ._gazebo.world import (
    report_period as report_period,
    world_text as world_text,
    write_gazebo_files as write_gazebo_files,
)
from ._offline.loop import ClosedLoop as ClosedLoop
from ._offline.virtual_fleet import VirtualFleet as VirtualFleet
from ._settings import (
    BASES_NODE as BASES_NODE,
    BRIDGE_NODE as BRIDGE_NODE,
    SIMULATOR_NODE as SIMULATOR_NODE,
    BasesSettings as BasesSettings,
    SimulatorSettings as SimulatorSettings,
)
from ._timing import choose_period as choose_period, usual_duration as usual_duration
from ._world import World as World
