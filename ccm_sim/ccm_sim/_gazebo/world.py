"""A Gazebo world for a fleet, with a camera on it."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import yaml

from ccm_core import CcmError, InputError
from ccm_core.internal import POSE_FIELDS, PathLike, endpoints, replacing
from ccm_model.internal import Agent, Network, body_radius, starting_fields
from ccm_planning.internal import references_of
from ccm_sim._gazebo import robots, sdf
from ccm_sim._gazebo.display import projection, upright
from ccm_sim._gazebo.topics import gazebo_is_the_plant, gazebo_topics
from ccm_sim._timing import choose_period
from ccm_sim._xml import add, words
from ccm_station.internal import View, colour_of, view_of

_LONGEST_STEP = 0.004  # s, of Gazebo's physics
_LONGEST_PERIOD = 0.02  # s, between its reports of the poses
_FIELD_OF_VIEW = 65  # degrees across the window, which shows as much as RViz does


def report_period(network: Network) -> float:
    """The usual seconds between Gazebo's poses, and so between the simulator's ticks."""
    period = choose_period(None, math.inf, network)
    if not gazebo_is_the_plant(network):
        return period
    stated = (kind.timing.period for kind in network.kinds if kind.timing and kind.timing.period)
    return min(_LONGEST_PERIOD, *stated, math.inf)


def physics_step(period: float) -> float:
    """A time step in whole microseconds, of which a whole number just cover the period."""
    return math.ceil(period / math.ceil(period / _LONGEST_STEP - 1e-9) * 1e6 - 1e-6) / 1e6


def _add_robot(
    world: Element, network: Network, agent: Agent, index: int, view: View, period: float
) -> None:
    kind, name, colour = agent.kind, agent.name, colour_of(index)
    odometry, velocity = (topic.name(name) for topic in gazebo_topics(network))
    # SDF reserves "world". Our own entities have spaces in their names, which no agent's can.
    model = add(world, "model", name=name if name != "world" else "world robot")
    base, yaw, radius = None, 0.0, body_radius(kind) or view.text_height
    if gazebo_is_the_plant(network) and kind.type.drive:
        base, start = kind.type.drive.base_kind, starting_fields(agent)
        sdf.add_pose(model, [start.get(field, 0.0) for field in POSE_FIELDS])
        yaw = start.get("yaw", 0.0)
    else:
        sdf.add_pose(model, (projection(network, agent) @ agent.initial).tolist())
    if base:
        unused = {"odom_topic": f"/{name}/wheel_odom", "tf_topic": f"/{name}/wheel_tf"}
        robots.BASES[base](model, kind, colour, topic=velocity, **unused)
    else:
        robots.add_ball(model, radius, colour, velocity)
    height = 0.8 * view.text_height
    tilt = 0.0 if base else math.pi / 2 - view.pitch  # a base turns, and its name with it
    lift = 1.5 * radius + height * (4 if base else 1)
    above = (0, 0, lift, tilt, 0, view.yaw + math.pi / 2 - yaw)
    sdf.add_text(model.findall("link")[0], name, height, tuple(0.25 * c for c in colour), above)
    # A drive's own odometry counts from the robot's start, and knows of no slip.
    sdf.add_system(
        model, "OdometryPublisher", odom_topic=odometry, tf_topic=f"/{name}/tf",
        odom_frame=endpoints.WORLD_FRAME, robot_base_frame=f"{name}/base_link",
        odom_publish_frequency=1 / (period - physics_step(period) / 2),
        dimensions=2 if base else 3,
    )  # fmt: skip


def _add_floor(world: Element, middle: Sequence[float], width: float) -> None:
    ground = add(world, "model", name="the ground")
    add(ground, "static", "true")
    link, place = add(ground, "link", name="link"), (*middle[:2], 0)
    plane = "plane", {"normal": "0 0 1", "size": words(width, width)}
    sdf.add_visual(link, "floor", plane, (0.8,) * 3, place)
    sdf.add_collision(link, "floor", plane, place, robots.GRIP)


def _add_window(world: Element, camera: Sequence[float], distance: float) -> None:
    """A world that names one plugin of the window must name all that it needs."""
    window = add(world, "gui", fullscreen=0)

    def add_plugin(file: str, name: str = "", **properties: object) -> tuple[Element, Element]:
        plugin = add(window, "plugin", filename=file, name=name or file)
        look = add(plugin, "gz-gui")
        add(look, "title", name or file)
        for key, value in ({"showTitleBar": False, "state": "floating"} | properties).items():
            kind = {bool: "bool", str: "string", int: "double"}[type(value)]
            add(look, "property", str(value).lower(), key=key, type=kind)
        return plugin, look

    scene, _ = add_plugin("MinimalScene", "3D View", state="docked")
    sdf.add_all(scene, {"engine": "ogre2", "scene": "scene"})
    sdf.add_all(scene, {"camera_pose": words(*camera), "horizontal_fov": _FIELD_OF_VIEW})
    sdf.add_all(add(scene, "camera_clip"), {"near": distance / 100, "far": distance * 1000})
    for file in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        add_plugin(file, resizable=False, width=5, height=5)
    for file, side, size, settings in (
        ("WorldControl", "left", (180, 72), ("play_pause", "step", "use_event")),
        ("WorldStats", "right", (290, 110), ("sim_time", "real_time", "real_time_factor")),
    ):
        plugin, look = add_plugin(file, resizable=False, width=size[0], height=size[1], z=1)
        anchors = add(look, "anchors", target="3D View")
        for edge in (side, "bottom"):
            add(anchors, "line", own=edge, target=edge)
        sdf.add_all(plugin, dict.fromkeys(settings, "true"))


def _view(network: Network, duration: float) -> View:
    with suppress(CcmError):  # the run says what is wrong with a plan
        return view_of(network, references_of(network, duration), duration)
    return view_of(network, None)


def world_text(network: Network, period: float = 0.0, duration: float = 0.0) -> str:
    shortest = 0.0 if gazebo_is_the_plant(network) else _LONGEST_STEP
    period = max(period or report_period(network), shortest)
    view, turn = _view(network, duration), upright(network)
    root = Element("sdf", {"version": "1.9", "xmlns:gz": "http://gazebosim.org/schema"})
    world = add(root, "world", name="ccm")
    physics = add(world, "physics", name="default", type="ignored")
    sdf.add_all(physics, {"max_step_size": physics_step(period), "real_time_factor": 1})
    drives = (own.drive for own in network.types if gazebo_is_the_plant(network))
    has_floor = any(drive and drive.base_kind for drive in drives)
    add(world, "gravity", words(0, 0, -9.81 * has_floor))
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        sdf.add_system(world, system)
    camera = turn * (view.focus + view.distance * view.axes[2])
    _add_window(world, (*camera, 0, view.pitch, view.yaw + math.pi), view.distance)
    sdf.add_all(add(world, "scene"), {"ambient": "0.6 0.6 0.6 1", "background": "0.9 0.92 0.95 1"})
    sun = add(world, "light", name="the sun", type="directional")
    light = {"diffuse": "0.9 0.9 0.9 1", "direction": "-0.2 0.4 -0.9", "visualize": "false"}
    sdf.add_all(sun, light)
    if has_floor:
        _add_floor(world, np.round(view.focus).tolist(), max(200.0, 10 * view.distance))
    for index, agent in enumerate(network.agents.values()):
        _add_robot(world, network, agent, index, view, period)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def write_gazebo_files(
    folder: PathLike, world: str, bridge: Sequence[Mapping[str, str]]
) -> tuple[Path, Path]:
    """Write world.sdf and bridge.yaml, and return their paths."""
    paths = Path(folder) / "world.sdf", Path(folder) / "bridge.yaml"
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    with replacing(paths[0]) as new_world, replacing(paths[1]) as new_bridge:
        new_world.write_text(world, encoding="utf-8")
        new_bridge.write_text(yaml.safe_dump(bridge, sort_keys=False), encoding="utf-8")
    return paths
