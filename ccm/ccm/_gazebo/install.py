"""`python -m ccm._gazebo.install`, for `make gazebo`: installs Gazebo unless there is one."""

import os
import shutil
import subprocess
import sys

from ccm._gazebo.finding import OWN_PREFIX, Gazebo, find_gazebo, has_ros_gz_bridge
from ccm_core import CcmError, InputError, RunError
from ccm_sim.internal import relay_for

_INSTALLERS = ("micromamba", "mamba", "conda")
_PACKAGES = ("gz-sim=10.1", "pkg-config")
_INSTALL_SECONDS = 3600  # the installer's time limit


def _installer() -> str:
    """Find an installer. One that is a shell function names its program in a variable."""
    for name in (*_INSTALLERS, *map(os.environ.get, ("MAMBA_EXE", "CONDA_EXE"))):
        if name and (found := shutil.which(name)):
            return found
    raise InputError(
        "Gazebo comes from conda-forge, which needs micromamba, mamba or conda, and none is on "
        "PATH. micromamba is one file and needs no root: see "
        "https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html. "
        "Or install Gazebo Harmonic or later yourself: https://gazebosim.org/docs"
    )


def _install() -> Gazebo:
    command = [_installer(), "create", "--yes", "--quiet", "--prefix", str(OWN_PREFIX)]
    command += ["--override-channels", "--channel", "conda-forge", *_PACKAGES]
    print(f"installing Gazebo into {OWN_PREFIX}; it takes about 3 GB", flush=True)
    shutil.rmtree(OWN_PREFIX, ignore_errors=True)  # what an interrupted attempt has left
    try:
        subprocess.run(command, check=True, timeout=_INSTALL_SECONDS)
    except BaseException as error:
        shutil.rmtree(OWN_PREFIX, ignore_errors=True)
        if isinstance(error, OSError | subprocess.SubprocessError):
            raise RunError(f"Gazebo was not installed: {error}") from None
        raise
    return find_gazebo()


def main() -> None:
    try:
        gazebo = find_gazebo()
    except InputError:
        gazebo = _install()
    if not has_ros_gz_bridge():
        relay_for(gazebo.prefix, gazebo.major, print)
    print(f"ccm uses {gazebo}. Next: ccm demo --backend gazebo --model turtlebot3_convoy --window")


if __name__ == "__main__":
    try:
        main()
    except CcmError as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted")
