"""What the simulator node must know of a running world, and how it pauses or resets it."""

import math
from dataclasses import dataclass
from xml.etree import ElementTree

from ccm_core import InputError
from ccm_core.internal import PathLike
from ccm_model.internal import Network
from ccm_sim._gazebo.topics import gazebo_topics

_USUAL_STEP = 0.001  # s, of the physics, if the world file gives none
_TIMEOUT_MILLISECONDS = 10_000  # for Gazebo's reply to a request


@dataclass(frozen=True)
class WorldFile:
    name: str
    step: float
    """The time step of its physics, in seconds."""

    def command(self, request: str) -> list[str]:
        """The command that sends a gz.msgs.WorldControl. It prints `data: true` if obeyed."""
        return [
            *("gz", "service", "--service", f"/world/{self.name}/control", "--req", request),
            *("--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"),
            *("--timeout", str(_TIMEOUT_MILLISECONDS)),
        ]

    def stepping(self, seconds: float) -> str:
        """The request that runs a paused world for so long."""
        return f"pause: true, multi_step: {math.ceil(seconds / self.step - 1e-6)}"


def read_world(path: PathLike, network: Network) -> WorldFile:
    """Raises an `InputError` unless the world has the topics of every robot."""
    try:
        world = ElementTree.parse(path).find("world")
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not an SDF file: {error}") from None
    if world is None or not world.get("name"):
        raise InputError(f"{path}: the file has no <world> with a name")
    topics = {(part.text or "").strip() for part in world.iterfind(".//plugin/*")}
    for name in network.agents:
        for topic in gazebo_topics(network):
            if topic.name(name) not in topics:
                raise InputError(
                    f"{path}: no plugin has the topic {topic.name(name)}; "
                    "start from the world that `ccm gazebo` writes for this model"
                )
    try:
        step = float(world.findtext("physics/max_step_size") or _USUAL_STEP)
    except ValueError:
        step = math.nan
    if not 0 < step < math.inf:
        raise InputError(f"{path}: max_step_size must be a positive number of seconds")
    return WorldFile(world.attrib["name"], step)
