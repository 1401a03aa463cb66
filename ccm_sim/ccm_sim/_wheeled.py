"""The differential-drive robot that MuJoCo simulates, in SI units, and the writing of XML."""

from xml.etree import ElementTree

from ccm_model.internal import Agent

WHEEL_RADIUS, WHEEL_WIDTH, WHEEL_MASS = 0.04, 0.02, 0.1
WHEEL_SEPARATION = 0.2
CHASSIS_SIZE, CHASSIS_MASS = (0.22, 0.16, 0.05), 2.0
CASTER_RADIUS, CASTER_OFFSET = 0.015, 0.09
WHEEL_FRICTION = 0.8
SIDES = (("left", 1), ("right", -1))
_PLANAR_FIELDS = {"x", "y", "yaw", "linear_x", "angular_z", "world_vx", "world_vy"}


def is_wheeled(agent: Agent) -> bool:
    """Whether it moves in the plane, commanded by forward speed and turn rate."""
    drive = agent.kind.type.drive
    return (
        drive is not None
        and set(drive.twist) == {"linear_x", "angular_z"}
        and set(drive.odometry) <= _PLANAR_FIELDS
    )


def words(*numbers: float) -> str:
    return " ".join(f"{number:.12g}" for number in numbers)


def add(
    parent: ElementTree.Element, tag: str, text: object = None, /, **attributes: object
) -> ElementTree.Element:
    """Append an XML element; a path such as `geometry/box/size` nests several."""
    for part in tag.split("/"):
        parent = ElementTree.SubElement(parent, part)
    parent.attrib = {name: str(value) for name, value in attributes.items()}
    parent.text = None if text is None else str(text)
    return parent
