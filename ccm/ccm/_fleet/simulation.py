"""The processes that stand in for real robots. A field test never imports this, or ccm_sim."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccm._backends import SIMULATOR_BACKENDS
from ccm._fleet.options import FleetOptions
from ccm._fleet.process import Process, own_node
from ccm._gazebo.finding import find_gazebo, has_ros_gz_bridge, own_partition
from ccm_core.internal import fleet_namespace
from ccm_model.internal import Network
from ccm_sim.internal import (
    BRIDGE_NODE,
    SIMULATOR_NODE,
    bridge_to_simulator,
    controller_parameters,
    gazebo_is_the_plant,
    read_world,
    relay_for,
    report_period,
    world_text,
    write_gazebo_files,
)

_RECORDER_SECONDS = 30.0  # after which a run starts without a recorder that has not come


def physics_of(options: FleetOptions, network: Network) -> str:
    if options.backend == "gazebo":
        return "gazebo" if gazebo_is_the_plant(network) else "model"
    return SIMULATOR_BACKENDS[options.backend]


def plant_parameters(options: FleetOptions, network: Network, agent: str) -> dict[str, object]:
    """The parameters that an agent's controller needs for this plant."""
    return controller_parameters(network, agent, physics_of(options, network))


def plant_processes(
    options: FleetOptions,
    network: Network,
    parameters: Mapping[str, Any],
    scratch: Path,
    report: Callable[[str], None],
) -> list[Process]:
    """The simulator node, with `parameters` added to its own, and Gazebo if it is chosen."""
    simulator = {
        "physics": physics_of(options, network),
        "period": options.period,
        "lockstep": options.lockstep,
        "csv": options.csv,
        "listeners": 1 + bool(options.record),
        "listener_timeout": _RECORDER_SECONDS,
        **parameters,
    }
    if options.backend == "gazebo":
        return _with_gazebo(options, network, simulator, scratch, report)
    return [own_node(SIMULATOR_NODE, "simulator", simulator)]


def _with_gazebo(
    options: FleetOptions,
    network: Network,
    simulator: dict[str, Any],
    scratch: Path,
    report: Callable[[str], None],
) -> list[Process]:
    gazebo, period = find_gazebo(), options.period or report_period(network)
    world, topics = write_gazebo_files(
        scratch,
        world_text(network, period, options.duration),
        bridge_to_simulator(network, fleet_namespace(options.namespace)),
    )
    if options.world:
        read_world(options.world, network)
        world = Path(options.world).absolute()
    simulator["gazebo_world"] = str(world)
    simulator |= {"period": period} if gazebo_is_the_plant(network) else {"mirror": True}
    config = {"config_file": str(topics)}
    if has_ros_gz_bridge():
        bridge = Process("bridge", ("parameter_bridge",), "ros_gz_bridge", "bridge", "/ccm", config)
    else:
        relay = {"relay": str(relay_for(gazebo.prefix, gazebo.major, report))}
        bridge = own_node(BRIDGE_NODE, "bridge", config | relay)
    processes = [
        own_node(SIMULATOR_NODE, "simulator", simulator),
        replace(bridge, ends_run=True),
        Process("gazebo", (*gazebo.sim_command, "-s", "-r", str(world)), ends_run=True),
    ]
    if not options.headless:  # started by one command, the server would end with the window
        processes.append(Process("gazebo_window", (*gazebo.sim_command, "-g"), is_window=True))
    variables = gazebo.variables | {"GZ_PARTITION": own_partition()}
    report(f"running {gazebo}, with GZ_PARTITION={variables['GZ_PARTITION']}")
    return [replace(process, environment=variables) for process in processes]
