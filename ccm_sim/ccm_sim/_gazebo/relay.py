"""Building relay.cc, the half of ccm's bridge that speaks to Gazebo.

It is a program of its own because Gazebo's libraries and rclpy's do not load into one process,
and in C++ because not every Gazebo has Python bindings.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ccm_core import RunError
from ccm_core.internal import cache_folder

_SOURCE = Path(__file__).with_suffix(".cc")
_PROJECT = """cmake_minimum_required(VERSION 3.20)
project(relay C CXX)
find_package({transport} REQUIRED)
add_executable(relay relay.cc)
target_compile_features(relay PRIVATE cxx_std_17)
target_link_libraries(relay {transport}::core)
"""
_TRANSPORTS = {8: "gz-transport13", 9: "gz-transport14"}
"""The transport library's name, by gz-sim's major version. Later ones have no number."""
_BUILD_SECONDS = 600  # time limit for each call of CMake


def _runs(program: Path) -> bool:
    """Whether the program starts. An upgrade of Gazebo may have removed its libraries."""
    with suppress(OSError, subprocess.TimeoutExpired):
        trial = subprocess.run([program], capture_output=True, timeout=60, check=False)
        return not trial.returncode
    return False


def relay_for(prefix: Path, major: int, report: Callable[[str], None]) -> Path:
    """The program for the Gazebo that is installed there. It is built once, into the cache."""
    project = _PROJECT.format(transport=_TRANSPORTS.get(major, "gz-transport"))
    key = hashlib.sha256(os.fsencode(f"{prefix} {major} {project}") + _SOURCE.read_bytes())
    cache = cache_folder()
    program = cache / f"relay-{key.hexdigest()[:16]}"
    if _runs(program):
        return program
    report("building ccm's bridge for this Gazebo, once")
    path = (str(Path(sys.prefix, "bin")), os.environ.get("PATH", os.defpath), str(prefix / "bin"))
    environment = os.environ | {"PATH": os.pathsep.join(path)}
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            Path(folder, "CMakeLists.txt").write_text(project, encoding="utf-8")
            shutil.copy(_SOURCE, folder)
            for arguments in ((f"-DCMAKE_PREFIX_PATH={prefix}", "."), ("--build", ".")):
                subprocess.run(
                    ["cmake", *arguments], cwd=folder, env=environment, capture_output=True,
                    text=True, timeout=_BUILD_SECONDS, check=True,
                )  # fmt: skip
            os.replace(Path(folder, "relay"), program)
    except (OSError, subprocess.SubprocessError) as error:
        cause = str(getattr(error, "stderr", None) or error).strip()[-1500:]
        raise RunError(
            f"cannot build ccm's bridge for the Gazebo in {prefix}. That needs Gazebo's headers, "
            f"a C++ compiler, CMake and pkg-config; or else install ros_gz_bridge.\n{cause}"
        ) from None
    return program
