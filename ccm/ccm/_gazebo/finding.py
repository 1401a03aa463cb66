"""Finding the installed Gazebo, and the variables that isolate one run's traffic."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from ccm_core import InputError

OWN_PREFIX = Path(sys.prefix) / "gazebo"
"""Where `make gazebo` installs it."""
GET_GAZEBO = "run `make gazebo` in ccm's checkout, or put your own on PATH"
_HARMONIC = 8  # the major version of gz-sim in Gazebo Harmonic, the oldest that ccm supports
_ANSWER_SECONDS = 60  # the time limit of `gz sim --versions`
_partition_locks: list[socket.socket] = []


@dataclass(frozen=True)
class Gazebo:
    program: Path
    version: str
    """The version of gz-sim, as in 10.1.0."""

    @property
    def major(self) -> int:
        return int(self.version.partition(".")[0])

    @property
    def prefix(self) -> Path:
        return self.program.resolve().parents[1]

    @property
    def variables(self) -> dict[str, str]:
        return _variables(self.program)

    @property
    def sim_command(self) -> tuple[str, ...]:
        """`gz sim`, wrapped so that every process which it starts ends with it."""
        return sys.executable, "-m", "ccm._gazebo.keeper", str(self.program), "sim"

    def __str__(self) -> str:
        return f"gz-sim {self.version}, at {self.program}"


def _variables(program: Path) -> dict[str, str]:
    """A PATH that finds the Ruby beside the `gz` script, and transport on loopback only."""
    path = os.pathsep.join((str(program.resolve().parent), os.environ.get("PATH", os.defpath)))
    return {"PATH": path, "GZ_IP": "127.0.0.1", "GZ_RELAY": ""}


def _version_of(program: Path) -> str:
    """The version of gz-sim; empty if there is none, as with Gazebo Classic's `gz`."""
    try:
        output = subprocess.run(
            [program, "sim", "--versions"], env=os.environ | _variables(program),
            capture_output=True, text=True, errors="replace", timeout=_ANSWER_SECONDS, check=False,
        ).stdout  # fmt: skip
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return found[0] if (found := re.match(r"\d+\.\d+\S*", output)) else ""


def find_gazebo() -> Gazebo:
    """The user's own, or else ccm's. Raises an `InputError` that says what was found instead."""
    problems = []
    for found in filter(None, (shutil.which("gz"), shutil.which("gz", path=OWN_PREFIX / "bin"))):
        gazebo = Gazebo(Path(found).absolute(), _version_of(Path(found)))
        if gazebo.version and gazebo.major >= _HARMONIC:
            return gazebo
        problems.append(
            f"{gazebo} is too old" if gazebo.version else f"{found} cannot run `gz sim`"
        )
    cause = "; ".join(problems) or "the program gz is not installed"
    raise InputError(f"no Gazebo Harmonic or later is found ({cause}): {GET_GAZEBO}")


def has_ros_gz_bridge() -> bool:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = (str(Path(prefix, "lib", "ros_gz_bridge")) for prefix in prefixes)
    return shutil.which("parameter_bridge", path=os.pathsep.join(folders)) is not None


def own_partition() -> str:
    """Reserve a GZ_PARTITION until this process ends: the user's own, if set and free."""
    if wanted := os.environ.get("GZ_PARTITION"):
        lock = socket.socket(socket.AF_UNIX)
        try:
            lock.bind(os.fsencode(f"\0ccm-gz-{wanted}")[:100])
        except OSError:
            lock.close()
        else:
            _partition_locks.append(lock)
            return wanted
    return f"ccm_{secrets.token_hex(4)}"
