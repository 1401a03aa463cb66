"""Building ccm_msgs into this Python environment. `python -m ccm._ros_setup` does all set-up."""

import fcntl
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from ccm._resources import resource
from ccm_core import CcmError, InputError, RunError

INSTALL_ROS = (
    'source a ROS 2 installation, or install its wheels from a ccm checkout: pip install ".[ros]"'
)
CHOOSE_ONE_ROS = (
    "use a shell with no ROS sourced, or delete the virtual environment and run `make setup` here"
)
_PREFIX = Path(sys.prefix)
_STAMP = _PREFIX / "share" / "ccm_msgs" / "source.sha256"
_BUILD_SECONDS = 900  # the time limit of each CMake command
_SEARCH_PATHS = ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH")


def is_installed(module: str) -> bool:
    """Whether a module can be imported, other than as an empty namespace package."""
    spec = find_spec(module)
    return spec is not None and spec.origin is not None


def uses_wheels() -> bool:
    return is_installed("ros_wheels_bootstrapper")


def ros_conflict() -> str | None:
    """Describe any mix of ROS wheels with a sourced ROS, whose libraries crash together."""
    spec = find_spec("rclpy")
    if not (uses_wheels() and spec and spec.origin):
        return None
    site = Path(spec.origin).parents[1]
    if any(site.glob("ros_wheels_bootstrapper*")):
        return None
    return f"this Python has ROS 2 from wheels, but another is sourced, in {site}"


def _digest() -> str:
    files = sorted(path for path in resource("ccm_msgs").rglob("*") if path.is_file())
    contents = b"".join(path.name.encode() + path.read_bytes() for path in files)
    return hashlib.sha256(contents).hexdigest()


def messages_are_current() -> bool:
    """Whether ccm_msgs is up to date. A build from elsewhere, as by colcon, is trusted."""
    return _STAMP.read_text() == _digest() if _STAMP.exists() else is_installed("ccm_msgs")


def ensure_messages(report: Callable[[str], None]) -> None:
    if not is_installed("rclpy"):
        raise InputError(
            f"this needs ROS 2, and rclpy is missing: {INSTALL_ROS}. `ccm simulate` needs no ROS"
        )
    if conflict := ros_conflict():
        raise InputError(f"{conflict}: {CHOOSE_ONE_ROS}")
    if messages_are_current():
        return
    if sys.prefix == sys.base_prefix and not uses_wheels():
        raise InputError(
            "ccm_msgs is not built: run `colcon build`, or `make setup` in a ccm checkout"
        )
    try:
        with open(_PREFIX / ".ccm_msgs.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not messages_are_current():
                report("building ccm_msgs, once; this takes a minute or two")
                _build()
                report("compiling the controller's and the simulator's kernels, once")
                warm_caches()
    except OSError as error:
        raise RunError(f"cannot build ccm_msgs into {_PREFIX}: {error}") from None


def _build() -> None:
    if not any(map(shutil.which, (os.environ.get("CXX", "c++"), "g++", "clang++"))):
        raise RunError("building ccm_msgs needs a C++ compiler; install g++")
    _mend_wheels() if uses_wheels() else _remember_sourced_ros()
    digest, environment = _digest(), dict(os.environ)  # the sources may change during the build
    for name, first in (
        ("PATH", _PREFIX / "bin"),
        ("AMENT_PREFIX_PATH", _PREFIX),
        ("CMAKE_PREFIX_PATH", _PREFIX),
    ):
        environment[name] = os.pathsep.join(filter(None, (str(first), environment.get(name))))
    site = Path(sysconfig.get_path("purelib")).relative_to(_PREFIX)
    options = {
        "CMAKE_INSTALL_PREFIX": _PREFIX,
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_PREFIX_PATH": environment["AMENT_PREFIX_PATH"].replace(os.pathsep, ";"),
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_INSTALL_DIR": site,
        "BUILD_TESTING": "OFF",
    }
    generator = ["-GNinja"] if shutil.which("ninja", path=environment["PATH"]) else []
    defines, jobs = [f"-D{k}={v}" for k, v in options.items()], str(os.cpu_count() or 1)
    with tempfile.TemporaryDirectory(prefix="ccm-") as build:
        for command in (
            ["cmake", "-S", str(resource("ccm_msgs")), "-B", build, *generator, *defines],
            ["cmake", "--build", build, "--target", "install", "--parallel", jobs],
        ):
            try:
                subprocess.run(
                    command,
                    env=environment,
                    capture_output=True,
                    text=True,
                    check=True,
                    timeout=_BUILD_SECONDS,
                )
            except subprocess.CalledProcessError as error:
                output = (error.stdout + error.stderr)[-3000:]
                raise RunError(f"building ccm_msgs failed:\n{output}") from None
            except subprocess.TimeoutExpired:
                raise RunError(f"building ccm_msgs took over {_BUILD_SECONDS} s") from None
    _STAMP.write_text(digest)


def _mend_wheels() -> None:
    """Correct the wheels' CMake files, which name include folders of their build machine."""
    import numpy

    includes = f"{sysconfig.get_path('include')};{numpy.get_include()}"
    folders = f'INTERFACE_INCLUDE_DIRECTORIES "{includes}"'
    for path in _PREFIX.glob("share/*/cmake/*_pyExport.cmake"):
        text = re.sub(
            r'INTERFACE_INCLUDE_DIRECTORIES "/[^"]*"', lambda _: folders, path.read_text()
        )
        path.unlink()  # an installer may have linked it to its cache
        path.write_text(text)


def _remember_sourced_ros() -> None:
    """Let this environment's Python find the sourced ROS later, with nothing sourced."""
    site = Path(sysconfig.get_path("purelib"))
    variables = {name: os.environ.get(name, "") for name in _SEARCH_PATHS}
    variables["LD_LIBRARY_PATH"] = os.pathsep.join(
        filter(None, (str(_PREFIX / "lib"), variables["LD_LIBRARY_PATH"]))
    )
    (site / "_ccm_sourced_ros.json").write_text(json.dumps(variables))
    shutil.copy(Path(__file__).with_name("_sourced_ros.py"), site / "_ccm_sourced_ros.py")
    (site / "_ccm_sourced_ros.pth").write_text(
        "import _ccm_sourced_ros; _ccm_sourced_ros.restore()\n"
    )


def warm_caches() -> None:
    """Compile the Numba kernels, and let Matplotlib list its fonts."""
    import matplotlib.font_manager  # noqa: F401

    from ccm_model.internal import Integrator
    from ccm_node_controller.internal import load_kernel
    from ccm_planning.internal import load_network

    load_kernel()
    Integrator(load_network(resource("examples") / "three_agent.yaml"))


if __name__ == "__main__":
    try:
        ensure_messages(print)
        warm_caches()
    except CcmError as failure:
        sys.exit(f"error: {failure}")
