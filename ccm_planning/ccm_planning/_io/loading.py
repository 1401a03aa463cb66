"""Reading a model together with the reference files and bags that it names."""

from pathlib import Path

from ccm_core import Design, InputError
from ccm_core.internal import PathLike, content_of, read_text, size_limits
from ccm_model.internal import Agent, Network, network_of, parse_network
from ccm_planning._io.bags.messages import is_bag
from ccm_planning._io.bags.poses import poses_text


def reference_text(path: Path, name: str, agents: list[Agent]) -> str:
    """The text of a reference file; for a bag, the poses that these agents follow."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not is_bag(path):
        text = read_text(path, size_limits.CSV_BYTES)
        if text.startswith("#ROSBAG V"):
            raise InputError(f"{path}: a ROS 1 bag; make a rosbag2 of it with rosbags-convert")
        return text
    return poses_text(path, name, agents)


def parse_in_folder(text: str, origin: str, folder: Path = Path()) -> Network:
    """Read a model whose reference files are named relative to this folder."""
    return parse_network(text, origin, lambda name, own: reference_text(folder / name, name, own))


def load_network(path: PathLike) -> Network:
    """Read a model file, and the reference files that it names."""
    return parse_in_folder(read_text(path, size_limits.MODEL_BYTES), str(path), Path(path).parent)


def network_from(model: str, design: str) -> Network:
    """The network of the design file if one is named, or else that of the model file."""
    if not (model or design):
        raise InputError("give a model file or a design file")
    return network_of(content_of(Design.load(design))) if design else load_network(model)
