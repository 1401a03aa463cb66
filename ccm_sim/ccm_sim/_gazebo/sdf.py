"""The elements of an SDF file."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from ccm_sim._xml import add, words

Colour = tuple[float, ...]
Geometry = tuple[str, Mapping[str, float | str]]


def sphere(radius: float) -> Geometry:
    return "sphere", {"radius": radius}


def cylinder(radius: float, length: float) -> Geometry:
    return "cylinder", {"radius": radius, "length": length}


def box(*sides: float) -> Geometry:
    return "box", {"size": words(*sides)}


def add_all(parent: Element, values: Mapping[str, object]) -> None:
    for key, value in values.items():
        add(parent, key, words(value) if isinstance(value, float) else value)


def add_pose(parent: Element, pose: Sequence[float]) -> None:
    """x, y, z, roll, pitch and yaw, of which the last may be left out."""
    add(parent, "pose", words(*pose, *[0] * (6 - len(pose))))


def add_system(parent: Element, name: str, **settings: object) -> None:
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    names = {"filename": f"gz-sim{file}-system", "name": f"gz::sim::systems::{name}"}
    add_all(add(parent, "plugin", **names), settings)


def add_link(
    model: Element, name: str, mass: float, radius: float, pose: Sequence[float] = ()
) -> Element:
    """A link with the inertia of a ball of that radius, about the link's origin."""
    link = add(model, "link", name=name)
    add_pose(link, pose)
    inertial = add(link, "inertial")
    add(inertial, "mass", words(mass))
    add_all(add(inertial, "inertia"), dict.fromkeys(("ixx", "iyy", "izz"), 0.4 * mass * radius**2))
    return link


def add_joint(model: Element, parent: str, child: str, axis: str) -> None:
    """A revolute joint about that axis, named after its child."""
    joint = add(model, "joint", name=f"{child}_joint", type="revolute")
    add_all(joint, {"parent": parent, "child": child, "axis/xyz": axis})


def _add_shape(
    link: Element, role: str, name: str, geometry: Geometry | None, pose: Sequence[float]
) -> Element:
    shape = add(link, role, name=f"{name}_{role}")
    add_pose(shape, pose)
    if geometry:
        add_all(add(shape, f"geometry/{geometry[0]}"), geometry[1])
    return shape


def add_visual(
    link: Element, name: str, geometry: Geometry | None, colour: Colour, pose: Sequence[float] = ()
) -> Element:
    visual = _add_shape(link, "visual", name, geometry, pose)
    add_all(add(visual, "material"), dict.fromkeys(("ambient", "diffuse"), words(*colour, 1)))
    return visual


def add_collision(
    link: Element,
    name: str,
    geometry: Geometry,
    pose: Sequence[float] = (),
    friction: float = 0.0,
    only_along: Sequence[float] = (),
) -> None:
    """`only_along` is the one direction in which it grips, in the frame of `base_link`."""
    contact = add(_add_shape(link, "collision", name, geometry, pose), "surface/friction/ode")
    add_all(contact, {"mu": friction, "mu2": 0.0 if only_along else friction})
    if only_along:
        add(contact, "fdir1", words(*only_along), **{"gz:expressed_in": "base_link"})


def add_text(
    link: Element, text: str, height: float, colour: Colour, pose: Sequence[float]
) -> None:
    """SDF has no text, so the letters' outlines are extruded. The pose is that of its middle."""
    import numpy as np
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    size = 10  # outlines are made of straight pieces to suit it
    font = FontProperties(family="DejaVu Sans", weight="bold")
    outlines = TextPath((0, 0), text, size=size, prop=font, usetex=False).to_polygons()
    corners = np.vstack(outlines)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    visual = add_visual(link, "name", None, colour, pose)
    add(visual, "cast_shadows", "false")
    geometry = add(visual, "geometry")
    for outline in outlines:
        line = add(geometry, "polyline")
        add(line, "height", words(height / 50))
        for point in ((outline - middle) * height / size).round(6).tolist():
            add(line, "point", words(*point))
