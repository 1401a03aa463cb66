"""What the installed release of ROS supports, judged from its shared libraries."""

import os
import sys
from pathlib import Path

_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def _library(name: str) -> Path | None:
    prefixes = filter(
        None, (*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix)
    )
    return next(filter(Path.is_file, (Path(prefix, "lib", name) for prefix in prefixes)), None)


def ros_reads(variable: str) -> bool | None:
    """Whether rcl knows this environment variable; None if rcl is not found."""
    library = _library("librcl.so")
    return None if library is None else variable.encode() in library.read_bytes()


def profile_variables(profile: Path) -> dict[str, str]:
    """Variables that make Fast DDS read this profile; none if the user has named another."""
    if any(map(os.environ.get, _PROFILE_VARIABLES)):
        return {}
    # Fast DDS 3 (Kilted) warns of the older variable, which is the only one that Jazzy reads.
    return dict.fromkeys(_PROFILE_VARIABLES[: 1 if _library("libfastdds.so") else 2], str(profile))
