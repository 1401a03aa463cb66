"""Writing the XML that describes robots to Gazebo and MuJoCo."""

from xml.etree import ElementTree

SIDES = (("left", 1), ("right", -1))  # each side of a robot, and its sign along y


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
