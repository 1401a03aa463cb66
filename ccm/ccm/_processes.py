"""The one list of processes, from which `ccm demo` and the launch files both start a fleet."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ccm._resources import model_path, resource
from ccm_core import InputError
from ccm_core._graph import WORLD_FRAME
from ccm_core._parts import GAINS
from ccm_core._settings import setting
from ccm_sim._gazebo import ODOMETRY_RATE, gazebo_is_the_plant, write_gazebo_files
from ccm_sim._wheeled import starting_fields
from ccm_synthesis._model.model import Network
from ccm_synthesis._model.reader import network_from

BACKENDS = ("sim", "mujoco", "gazebo", "hardware")
MOST_LOCAL_ROBOTS = 100


@dataclass(frozen=True)
class FleetOptions:
    """The launch arguments."""

    model: str = setting("three_agent", "A model file, or the name of an example.")
    design: str = setting("", "A saved design to serve, in place of solving `model`.")
    backend: str = setting("sim", "The plant.", choices=BACKENDS)
    controllers: bool = setting(
        True, "Start the controllers here. Turn it off when each robot runs its own."
    )
    references: bool = setting(
        True, "Publish the model's references. Turn it off to use your own planner."
    )
    rate: str = setting("", "A number, or `max`; empty means the model's.")
    gain: str = setting("rho", "The gain structure.", choices=GAINS)
    duration: float = setting(
        0.0, "Seconds after which everything ends; 0 means when the reference ends.", (0.0, 1e7)
    )
    period: float = setting(0.0, "The control period; 0 lets ccm's simulator choose.", (0.0, 100.0))
    lockstep: bool = setting(False, "Run ccm's simulator in lockstep, not in real time.")
    stamped_twist: bool = setting(True, "Whether `cmd_vel` is a TwistStamped or a Twist.")
    rviz: bool = setting(False, "Start RViz 2.")
    record: str = setting("", "A new folder in which to write a rosbag2.")
    csv: str = setting("", "Where ccm's simulator writes the run.")


@dataclass(frozen=True)
class Process:
    """A ROS node if it has a `name`. With no `package`, `command[0]` is looked up on PATH."""

    label: str
    command: tuple[str, ...]
    package: str | None = None
    name: str | None = None
    namespace: str = "/ccm"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    ends_run: bool = False
    """Whether the others should end when this one does."""


def own_node(
    module: str,
    name: str,
    parameters: Mapping[str, Any],
    namespace: str = "/ccm",
    ends_run: bool = True,
) -> Process:
    command = (sys.executable, "-m", "ccm_core._run_node", module)
    return Process(f"{namespace}/{name}", command, None, name, namespace, parameters, ends_run)


def parameter_file(process: Process, scratch: Path) -> Path:
    """Write the node's parameters. Text is quoted, so that a path such as `1e3` stays text."""
    lines = "".join(f"    {name}: {_yaml(value)}\n" for name, value in process.parameters.items())
    path = scratch / f"{process.label.strip('/').replace('/', '.')}.yaml"
    path.write_text(
        f"/**:\n  ros__parameters:\n{lines or '    use_sim_time: false'}", encoding="utf-8"
    )
    return path


def _yaml(value: Any) -> str:
    style = '"' if isinstance(value, str) else None
    text = yaml.safe_dump(value, default_style=style, default_flow_style=True, width=10**9)
    return text.removesuffix("...\n").strip()


def fleet_network(options: FleetOptions) -> Network:
    return network_from("" if options.design else model_path(options.model), options.design)


def fleet_processes(
    options: FleetOptions, scratch: Path, simulator: Mapping[str, Any] | None = None
) -> list[Process]:
    """`scratch` is a folder for this run's files; the design that is served is written there."""
    network, backend = fleet_network(options), options.backend
    if len(network.agents) > MOST_LOCAL_ROBOTS:
        raise InputError(
            f"{network.name} has {len(network.agents)} agents, "
            f"over the limit of {MOST_LOCAL_ROBOTS} "
            "controller processes on one machine; `ccm simulate` runs fleets of any size"
        )
    path = Path(options.design or model_path(options.model)).absolute()
    source = {"design" if options.design else "model": str(path)}
    is_external = backend == "hardware" or (backend == "gazebo" and gazebo_is_the_plant(network))
    if is_external and (options.lockstep or options.csv):
        raise InputError(f"lockstep and csv need ccm's own simulator, not the {backend} backend")
    clock, twist = {"use_sim_time": backend != "hardware"}, {"stamped_twist": options.stamped_twist}
    solving = {"rate": options.rate, "gain": options.gain, "output": str(scratch / "design.json")}
    processes = [own_node("ccm_synthesis._node", "synthesis", source | solving, ends_run=False)]
    plan = source | {"duration": options.duration, "publish_references": options.references}
    if is_external:
        processes.append(own_node("ccm_sim._reference_node", "reference", plan | clock))
    else:
        world = {
            "physics": "mujoco" if backend == "mujoco" else "model",
            "mirror": backend == "gazebo",
        }
        run = {
            "period": options.period,
            "lockstep": options.lockstep,
            "csv": options.csv,
            "listeners": 1 + bool(options.record),
        }
        processes.append(
            own_node(
                "ccm_sim._simulator_node",
                "simulator",
                plan | world | run | twist | dict(simulator or {}),
            )
        )
    period = 1 / ODOMETRY_RATE if backend == "gazebo" and is_external else options.period
    for agent in network.agents if options.controllers else ():
        parameters: dict[str, Any] = (
            clock | twist | {"lockstep": options.lockstep, "period": period}
        )
        if backend == "hardware":
            parameters["odometry_origin"] = starting_pose(network, agent)
        else:
            parameters["share_file"] = "none"
        processes.append(
            own_node(
                "ccm_node_controller._node", "controller", parameters, f"/{agent}", ends_run=False
            )
        )
    if options.record:
        bag = {"bag": str(Path(options.record).absolute())}
        processes.append(own_node("ccm_sim._recorder_node", "recorder", source | twist | bag))
    if backend == "gazebo":
        processes += _gazebo(network, scratch, options.stamped_twist)
    return processes + (_rviz(clock) if options.rviz else [])


def starting_pose(network: Network, agent: str) -> list[float]:
    """Wheel odometry starts from zero, where the model puts the robot at first."""
    return [starting_fields(network.agents[agent]).get(name, 0.0) for name in ("x", "y", "yaw")]


def _gazebo(network: Network, scratch: Path, stamped_twist: bool) -> list[Process]:
    world, bridge = write_gazebo_files(network, scratch, stamped_twist)
    return [
        Process("gazebo", ("gz", "sim", "-r", str(world)), ends_run=True),
        Process(
            "bridge",
            ("parameter_bridge",),
            "ros_gz_bridge",
            "bridge",
            parameters={"config_file": str(bridge)},
        ),
    ]


def _rviz(clock: Mapping[str, Any]) -> list[Process]:
    frames = ("--frame-id", WORLD_FRAME, "--child-frame-id", "ccm")
    return [
        Process(
            "rviz",
            ("rviz2", "-d", str(resource("launch") / "fleet.rviz")),
            "rviz2",
            "rviz",
            parameters=clock,
        ),
        Process("frame", ("static_transform_publisher", *frames), "tf2_ros", "frame"),
    ]
