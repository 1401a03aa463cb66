"""Each robot's links and joints, and the Gazebo system (plugin) that drives them.

A wheeled robot's origin is on the floor, at the point that its model describes. Its mass is
there too, so that no acceleration of its data sheet tips it over.
"""

import math
from collections.abc import Callable
from xml.etree.ElementTree import Element

from ccm_model.internal import Kind, body_radius
from ccm_sim._gazebo import sdf
from ccm_sim._gazebo.sdf import Colour
from ccm_sim._xml import SIDES, add

GRIP = 3.0  # the tyres' coefficient of friction: high, since a data sheet's limits assume no skid
_MASS = 2.0  # kg, of the chassis
_WHEEL_MASS = 0.2  # kg
_BLACK = (0.1,) * 3
_WHITE = (0.95,) * 3


def _add_wheel(
    model: Element,
    name: str,
    radius: float,
    x: float,
    y: float,
    parent: str = "base_link",
    grips_along: tuple[float, ...] = (),
) -> None:
    """Its collision shape is a sphere. A cylinder touches at its edges, which alters turn rates."""
    wheel = sdf.add_link(model, name, _WHEEL_MASS, radius, (x, y, radius))
    tyre = sdf.cylinder(radius, 0.7 * radius)
    sdf.add_visual(wheel, "tyre", tyre, _BLACK, (0, 0, 0, math.pi / 2))
    sdf.add_collision(wheel, "tyre", sdf.sphere(radius), (), GRIP, grips_along)
    sdf.add_joint(model, parent, name, "0 1 0")


def _add_round_chassis(model: Element, radius: float, colour: Colour) -> Element:
    chassis = sdf.add_link(model, "base_link", _MASS, radius)
    deck, place = sdf.cylinder(radius, 0.3 * radius), (0, 0, 0.7 * radius)
    sdf.add_visual(chassis, "deck", deck, colour, place)
    sdf.add_collision(chassis, "deck", deck, place)
    nose = sdf.box(0.5 * radius, 0.2 * radius, 0.1 * radius)
    sdf.add_visual(chassis, "nose", nose, _WHITE, (0.7 * radius, 0, 0.85 * radius))
    return chassis


def _differential(model: Element, kind: Kind, colour: Colour, **topics: str) -> None:
    radius = body_radius(kind)
    chassis, wheel, track = _add_round_chassis(model, radius, colour), 0.27 * radius, 1.4 * radius
    for (side, sign), end in zip(SIDES, ("front", "rear"), strict=True):
        _add_wheel(model, f"{side}_wheel", wheel, 0, sign * track / 2)
        # The casters clear the floor a little, so that the wheels carry the weight.
        caster, place = sdf.sphere(wheel), (sign * track / 2, 0, 1.005 * wheel)
        sdf.add_collision(chassis, end, caster, place)
    limits: dict[str, float] = {}
    for name, field in (("linear", "linear_x"), ("angular", "angular_z")):
        own = kind.channels[field]
        limits |= {f"min_{name}_velocity": own.low, f"max_{name}_velocity": own.high}
        limits[f"min_{name}_acceleration"] = -own.acceleration
        limits[f"max_{name}_acceleration"] = own.acceleration
    sdf.add_system(
        model, "DiffDrive", left_joint="left_wheel_joint", right_joint="right_wheel_joint",
        wheel_separation=track, wheel_radius=wheel, **topics,
        **{name: limit for name, limit in limits.items() if math.isfinite(limit)},
    )  # fmt: skip


def _omnidirectional(model: Element, kind: Kind, colour: Colour, **topics: str) -> None:
    radius, joints = body_radius(kind), {}
    _add_round_chassis(model, radius, colour)
    wheel, half = 0.27 * radius, 0.5 * radius
    for end, ahead in (("front", 1), ("back", -1)):
        for side, left in SIDES:
            name, rollers = f"{end}_{side}_wheel", (1, -ahead * left, 0)
            _add_wheel(model, name, wheel, ahead * half, left * half, grips_along=rollers)
            joints[f"{end}_{side}_joint"] = f"{name}_joint"
    sdf.add_system(
        model, "MecanumDrive", **joints,
        wheel_separation=2 * half, wheelbase=2 * half, wheel_radius=wheel, **topics,
    )  # fmt: skip


def _car(model: Element, kind: Kind, colour: Colour, **topics: str) -> None:
    length, joints = kind.wheelbase, dict[str, str]()
    wheel, track = 0.15 * length, 0.6 * length
    chassis = sdf.add_link(model, "base_link", _MASS, length / 2)
    sdf.add_pose(chassis.findall("inertial")[0], (length / 2,))
    for name, sides, place, shade in (
        ("body", (1.3, 0.46, 0.2), (0.5, 0, 0.2), colour),
        ("cabin", (0.5, 0.38, 0.14), (0.35, 0, 0.37), _WHITE),
    ):
        shape, pose = sdf.box(*(length * side for side in sides)), [length * x for x in place]
        sdf.add_visual(chassis, name, shape, shade, pose)
        sdf.add_collision(chassis, name, shape, pose)
    for side, sign in SIDES:
        y, knuckle = sign * track / 2, f"{side}_steering"
        _add_wheel(model, f"{side}_wheel", wheel, 0, y)
        sdf.add_link(model, knuckle, _WHEEL_MASS, wheel, (length, y, wheel))
        sdf.add_joint(model, "base_link", knuckle, "0 0 1")
        _add_wheel(model, f"front_{side}_wheel", wheel, length, y, knuckle)
        joints |= {f"{side}_joint": f"{side}_wheel_joint", f"{knuckle}_joint": f"{knuckle}_joint"}
    # Gazebo limits the curvature to sin(steering_limit) / wheel_base, or if that is negative
    # not at all.
    sharpest = kind.channels["curvature"].top * length
    sdf.add_system(
        model, "AckermannSteering", **joints, wheel_base=length, wheel_separation=track,
        kingpin_width=track, wheel_radius=wheel, steer_p_gain=200,
        steering_limit=math.asin(sharpest) if sharpest <= 1 else -1, **topics,
    )  # fmt: skip


BASES: dict[str, Callable[..., None]] = {
    "differential": _differential,
    "omnidirectional": _omnidirectional,
    "ackermann": _car,
}
"""What builds each kind of base in a model, given its `topic`, `odom_topic` and `tf_topic`."""


def add_ball(model: Element, radius: float, colour: Colour, topic: str) -> None:
    """A ball that has no weight, touches nothing, and moves at the velocity that it is given."""
    link = sdf.add_link(model, "base_link", _MASS, radius)
    add(link, "gravity", "false")
    sdf.add_visual(link, "body", sdf.sphere(radius), colour)
    sdf.add_system(model, "VelocityControl", topic=topic)
