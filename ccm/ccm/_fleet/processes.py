"""The one list of processes, from which `ccm demo` and the launch files both start a fleet."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccm._fleet.options import FleetOptions
from ccm._fleet.process import Process, own_node
from ccm._fleet.rviz import rviz_config, rviz_processes
from ccm._resources import model_path
from ccm_core import InputError
from ccm_core.internal import (
    DESIGN_ROLE,
    PLAN_ROLE,
    PLANT_ROLE,
    check_new_folder,
    endpoints,
    fleet_namespace,
    station_variables,
)
from ccm_model.internal import Network, starting_pose
from ccm_node_controller.internal import CONTROLLER_NODE
from ccm_planning.internal import network_from
from ccm_station.internal import RECORDER_NODE, REFERENCE_NODE
from ccm_synthesis.internal import SYNTHESIS_NODE

MAX_LOCAL_ROBOTS = 100  # each is a process with its own interpreter
_ANY_JUMP = 1e6  # m, the highest `max_jump`


def fleet_network(options: FleetOptions) -> Network:
    return network_from("" if options.design else model_path(options.model), options.design)


def station_environment(options: FleetOptions) -> dict[str, str]:
    """It makes one station of the processes, so that they are admitted or refused together."""
    roles = [PLAN_ROLE] * options.references + [PLANT_ROLE] * (options.backend != "hardware")
    return station_variables(DESIGN_ROLE, *roles)


def fleet_processes(
    options: FleetOptions,
    scratch: Path,
    simulator: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = lambda _: None,
) -> list[Process]:
    """`scratch` is a folder for this run's files; a simulation's design is written there."""
    network, backend = fleet_network(options), options.backend
    if options.controllers and len(network.agents) > MAX_LOCAL_ROBOTS:
        raise InputError(
            f"{network.name} has {len(network.agents)} agents, "
            f"over the limit of {MAX_LOCAL_ROBOTS} "
            "controller processes on one machine; `ccm simulate` runs fleets of any size"
        )
    fleet = fleet_namespace(options.namespace)
    path = Path(options.design or model_path(options.model)).absolute()
    source = {"design" if options.design else "model": str(path)}
    clock, twist = {"use_sim_time": backend != "hardware"}, {"stamped_twist": options.stamped_twist}
    output = "" if backend == "hardware" else str(scratch / "design.json")
    solving = {"rate": options.rate, "gain": options.gain, "output": output}
    plan = source | {"duration": options.duration, "publish_references": options.references}
    if options.world and backend != "gazebo":
        raise InputError(f"a world is for the gazebo backend, not for {backend}")
    synthesis = source | solving | {"serve_stop": False}  # the station serves it
    processes = [own_node(SYNTHESIS_NODE, "synthesis", synthesis, ends_run=False)]
    if backend != "hardware":
        from ccm._fleet import simulation

        given = plan | twist | dict(simulator or {})
        processes += simulation.plant_processes(options, network, given, scratch, report)
    elif options.lockstep or options.csv:
        raise InputError(f"lockstep and csv need ccm's own simulator, not the {backend} backend")
    else:
        waits = {"await_design": True}
        processes.append(own_node(REFERENCE_NODE, "reference", plan | clock | waits))
    for agent in network.agents if options.controllers else ():
        parameters: dict[str, Any] = (
            clock | twist | {"lockstep": options.lockstep, "period": options.period}
        )
        if backend == "hardware":
            if options.stamped_twist:  # the default, so each robot sees what its base listens for
                del parameters["stamped_twist"]
            parameters["odometry_origin"] = list(starting_pose(network.agents[agent]))
        else:
            parameters |= simulation.plant_parameters(options, network, agent)
            parameters["share_file"] = "none"
            if (simulator or {}).get("push_size"):  # a push is a jump of the pose
                parameters["max_jump"] = _ANY_JUMP
        processes.append(
            own_node(CONTROLLER_NODE, "controller", parameters, f"/{agent}", ends_run=False)
        )
    if options.record:
        bag = {"bag": str(Path(options.record).absolute())}
        check_new_folder(options.record)
        recorder = source | clock | twist | bag
        processes.append(own_node(RECORDER_NODE, "recorder", recorder, ends_run=False))
    if options.rviz:
        processes += rviz_processes(rviz_config(network, options), clock, scratch)
    # A simulator's time is its own fleet's.
    own_clock = {endpoints.CLOCK.name(): fleet + endpoints.CLOCK.name()}
    remaps = own_clock if fleet and backend != "hardware" else {}
    return [replace(p, remaps={**remaps, **p.remaps}).within(fleet) for p in processes]
