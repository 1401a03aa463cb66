"""RViz 2 for a fleet: its config, with a view that fits, and its processes."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from ccm._fleet.options import FleetOptions
from ccm._fleet.process import Process
from ccm._resources import resource
from ccm_core.internal import WORLD_FRAME, fleet_namespace
from ccm_model.internal import Network
from ccm_planning.internal import references_of

if TYPE_CHECKING:
    from ccm_station.internal import View

_GRID_CELLS = 20  # at most about this many grid cells span the camera's distance
_MAX_PATHS = 12  # robots that get a Path display of their own


def _grid(view: "View") -> dict[str, Any]:
    """The settings of a grid whose lines are at round numbers, below the whole scene."""
    rough = view.distance / _GRID_CELLS
    unit = 10.0 ** math.floor(math.log10(rough))
    cell = next(unit * size for size in (1, 2, 5, 10) if unit * size >= 0.99 * rough)
    x, y = (cell * round(middle / cell) for middle in view.focus[:2])
    up, lowest = (-1, -view.high[2]) if view.is_z_down else (1, view.low[2])
    z = 0.0 if 0 <= lowest < view.distance / 2 else up * cell * math.floor(lowest / cell)
    count = 2 * math.ceil(view.distance / cell)
    return {"Cell Size": cell, "Plane Cell Count": count, "Offset": {"X": x, "Y": y, "Z": z}}


def rviz_config(network: Network, options: FleetOptions) -> str:
    """fleet.rviz, with this fleet's view, grid and topics."""
    from ccm_station.internal import view_of

    references = references_of(network, options.duration) if options.references else None
    view = view_of(network, references, options.duration)
    fleet = fleet_namespace(options.namespace)
    config = yaml.safe_load((resource("launch") / "fleet.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    grid, path, markers = manager["Displays"]
    for part in (path, markers, *manager["Tools"]):
        if "Topic" in part:
            part["Topic"]["Value"] = fleet + part["Topic"]["Value"]
    own_paths = [
        path | {"Name": f"Path: {name}", "Topic": path["Topic"] | {"Value": f"{fleet}/{name}/path"}}
        for name in list(network.agents)[:_MAX_PATHS]
    ]
    manager["Displays"] = [grid | _grid(view), path, *own_paths, markers]
    manager["Views"]["Current"] |= {
        "Distance": round(view.distance, 3),
        "Focal Point": dict(zip("XYZ", view.focus.round(3).tolist(), strict=True)),
        "Invert Z Axis": view.is_z_down,
        "Near Clip Distance": round(view.distance / 300, 3),
        "Pitch": view.pitch,
        "Yaw": round(view.yaw % math.tau, 3),
    }
    return yaml.safe_dump(config, sort_keys=False)


def rviz_processes(config: str, clock: Mapping[str, Any], scratch: Path) -> list[Process]:
    """RViz, and a static transform, without which RViz warns that its fixed frame is missing."""
    (path := scratch / "fleet.rviz").write_text(config, encoding="utf-8")
    frames = ("--frame-id", WORLD_FRAME, "--child-frame-id", "ccm")
    window = ("rviz2", "-d", str(path))
    return [
        Process("rviz", window, "rviz2", "rviz", parameters=clock, is_window=True),
        Process("frame", ("static_transform_publisher", *frames), "tf2_ros", "frame"),
    ]
