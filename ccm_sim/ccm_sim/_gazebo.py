"""A Gazebo world and a ros_gz_bridge file for a fleet.

If every agent speaks odom and cmd_vel, Gazebo is the plant and owns the clock. Otherwise ccm_sim
integrates the dynamics, and Gazebo shows bodies that the simulator node steers.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import yaml

from ccm_core import InputError
from ccm_core.internal import PathLike, endpoints, replacing
from ccm_model.internal import Agent, Network, heading, position_matrix
from ccm_sim import _wheeled as robot
from ccm_sim._wheeled import add, words
from ccm_station.internal import colour_of

ODOMETRY_RATE = 50
_BODY_RADIUS = 0.15
_GAZEBO_TYPES = {
    "Odometry": "Odometry",
    "Twist": "Twist",
    "TwistStamped": "Twist",
    "Clock": "Clock",
}


def gazebo_is_the_plant(network: Network) -> bool:
    return all(agent_type.drive and not agent_type.sums for agent_type in network.types)


def _topics(network: Network) -> tuple[endpoints.Endpoint, endpoints.Endpoint]:
    if gazebo_is_the_plant(network):
        return endpoints.ODOMETRY, endpoints.CMD_VEL
    return endpoints.BODY_ODOMETRY, endpoints.BODY_VELOCITY


def bridge_entries(network: Network, stamped_twist: bool, fleet: str = "") -> list[dict[str, str]]:
    def entry(name: str, ros_type: str, direction: str) -> dict[str, str]:
        gazebo_type = f"gz.msgs.{_GAZEBO_TYPES[ros_type.rpartition('/')[2]]}"
        return {
            "ros_topic_name": fleet + name,
            "gz_topic_name": name,
            "ros_type_name": ros_type,
            "gz_type_name": gazebo_type,
            "direction": direction,
        }

    odometry, velocity = _topics(network)
    twist_type = velocity.type if stamped_twist else endpoints.BODY_VELOCITY.type
    clock = entry(endpoints.CLOCK.name(), endpoints.CLOCK.type, "GZ_TO_ROS")
    entries = [clock] if gazebo_is_the_plant(network) else []
    for name in network.agents:
        entries += [
            entry(odometry.name(name), odometry.type, "GZ_TO_ROS"),
            entry(velocity.name(name), twist_type, "ROS_TO_GZ"),
        ]
    return entries


def _system(parent: Element, name: str, **settings: object) -> None:
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    plugin = add(
        parent, "plugin", filename=f"gz-sim{file}-system", name=f"gz::sim::systems::{name}"
    )
    for key, value in settings.items():
        add(plugin, key, value)


def _shape(
    link: Element,
    name: str,
    kind: str,
    geometry: Mapping[str, object],
    colour: tuple[float, ...],
    pose: str = "",
    friction: float | None = None,
) -> None:
    """A visual, and with `friction` a collision too."""
    for role in ("visual", "collision")[: 1 if friction is None else 2]:
        element = add(link, role, name=f"{name}_{role}")
        add(element, "pose", pose or words(*[0] * 6))
        shape = add(element, f"geometry/{kind}")
        for key, value in geometry.items():
            add(shape, key, value)
        if role == "visual":
            material = add(element, "material")
            for light in ("ambient", "diffuse"):
                add(material, light, words(*colour, 1))
        else:
            contact = add(element, "surface/friction/ode")
            for direction in ("mu", "mu2"):
                add(contact, direction, friction)


def _link(
    model: Element, name: str, mass: float, moments: tuple[float, float, float], pose: str = ""
) -> Element:
    link = add(model, "link", name=name)
    add(link, "pose", pose or words(*[0] * 6))
    inertial = add(link, "inertial")
    add(inertial, "mass", mass)
    inertia = add(inertial, "inertia")
    for axis, moment in zip(("ixx", "iyy", "izz"), moments, strict=True):
        add(inertia, axis, words(moment))
    return link


def _wheeled(model: Element, agent: Agent, colour: tuple[float, ...], velocity_topic: str) -> None:
    x, y, z = (robot.CHASSIS_MASS * side**2 / 12 for side in robot.CHASSIS_SIZE)
    chassis = _link(
        model,
        "base_link",
        robot.CHASSIS_MASS,
        (y + z, x + z, x + y),
        words(0, 0, robot.WHEEL_RADIUS, 0, 0, 0),
    )
    _shape(chassis, "chassis", "box", {"size": words(*robot.CHASSIS_SIZE)}, colour, friction=0.5)
    rolling = robot.WHEEL_MASS * robot.WHEEL_RADIUS**2 / 2
    for side, sign in robot.SIDES:
        caster = words(
            sign * robot.CASTER_OFFSET, 0, robot.CASTER_RADIUS - robot.WHEEL_RADIUS + 0.001, 0, 0, 0
        )
        _shape(
            chassis,
            "front" if sign > 0 else "rear",
            "sphere",
            {"radius": robot.CASTER_RADIUS},
            (0.5,) * 3,
            caster,
            friction=0.0,
        )
        hub = words(0, sign * robot.WHEEL_SEPARATION / 2, robot.WHEEL_RADIUS, 0, 0, 0)
        wheel = _link(
            model, f"{side}_wheel", robot.WHEEL_MASS, (0.6 * rolling, rolling, 0.6 * rolling), hub
        )
        tyre = {"radius": robot.WHEEL_RADIUS, "length": robot.WHEEL_WIDTH}
        _shape(
            wheel,
            "tyre",
            "cylinder",
            tyre,
            (0.1,) * 3,
            words(0, 0, 0, math.pi / 2, 0, 0),
            robot.WHEEL_FRICTION,
        )
        joint = add(model, "joint", name=f"{side}_axle", type="revolute")
        add(joint, "parent", "base_link")
        add(joint, "child", f"{side}_wheel")
        add(joint, "axis/xyz", "0 1 0")
    _system(
        model, "DiffDrive", left_joint="left_axle", right_joint="right_axle", topic=velocity_topic,
        wheel_separation=robot.WHEEL_SEPARATION, wheel_radius=robot.WHEEL_RADIUS,
        odom_topic=f"/{agent.name}/wheel_odom", tf_topic=f"/{agent.name}/wheel_tf",
    )  # fmt: skip


def _model(world: Element, network: Network, agent: Agent, index: int, has_wheels: bool) -> None:
    agent_type, (odometry, velocity) = agent.kind.type, _topics(network)
    # SDF reserves "world". Our own entities have spaces in their names, which no agent's can.
    model = add(world, "model", name=agent.name if agent.name != "world" else "world robot")
    position = position_matrix(agent_type.states, agent_type.drive) @ agent.initial
    yaw = heading(agent.initial, agent_type.drive) if gazebo_is_the_plant(network) else 0.0
    add(model, "pose", words(*position, 0, 0, yaw))
    if has_wheels:
        _wheeled(model, agent, colour_of(index), velocity.name(agent.name))
    else:
        _shape(
            _link(model, "base_link", 1.0, (0.01,) * 3),
            "body",
            "sphere",
            {"radius": _BODY_RADIUS},
            colour_of(index),
        )
        _system(model, "VelocityControl", topic=velocity.name(agent.name))
    _system(
        model, "OdometryPublisher",
        odom_topic=odometry.name(agent.name), tf_topic=f"/{agent.name}/tf",
        odom_frame=endpoints.WORLD_FRAME, robot_base_frame=f"{agent.name}/base_link",
        odom_publish_frequency=ODOMETRY_RATE, dimensions=2 if has_wheels else 3,
    )  # fmt: skip


def world_text(network: Network) -> str:
    has_wheels = gazebo_is_the_plant(network) and all(
        map(robot.is_wheeled, network.agents.values())
    )
    root = Element("sdf", version="1.9")
    world = add(root, "world", name="ccm")
    physics = add(world, "physics", name="default", type="ignored")
    add(physics, "max_step_size", 0.004)
    add(physics, "real_time_factor", 1)
    add(world, "gravity", words(0, 0, -9.81 if has_wheels else 0))
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        _system(world, system)
    sun = add(world, "light", name="the sun", type="directional")
    add(sun, "diffuse", "0.9 0.9 0.9 1")
    add(sun, "direction", "-0.4 0.2 -0.9")
    if has_wheels:
        ground = add(world, "model", name="the ground")
        add(ground, "static", "true")
        _shape(
            add(ground, "link", name="link"),
            "floor",
            "plane",
            {"normal": "0 0 1", "size": "200 200"},
            (0.8,) * 3,
            friction=1.0,
        )
    for index, agent in enumerate(network.agents.values()):
        _model(world, network, agent, index, has_wheels)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def write_gazebo_files(
    network: Network, folder: PathLike, stamped_twist: bool = True, fleet: str = ""
) -> tuple[Path, Path]:
    """Write world.sdf and bridge.yaml, and return their paths."""
    world, bridge = Path(folder) / "world.sdf", Path(folder) / "bridge.yaml"
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    with replacing(world) as new_world, replacing(bridge) as new_bridge:
        new_world.write_text(world_text(network), encoding="utf-8")
        new_bridge.write_text(
            yaml.safe_dump(bridge_entries(network, stamped_twist, fleet), sort_keys=False),
            encoding="utf-8",
        )
    return world, bridge
