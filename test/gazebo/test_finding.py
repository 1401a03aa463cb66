"""Which Gazebo is taken, and what a user is told who has none. None of this needs one."""

import os
import subprocess
import sys

import pytest

from ccm._doctor.gazebo import gazebo_findings
from ccm._gazebo import finding, install
from ccm_core import InputError, RunError
from support.commands import ccm


def program(folder, name, script):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with nothing on PATH but this folder, and ccm's own place beside it."""
    for module in (finding, install):
        monkeypatch.setattr(module, "OWN_PREFIX", tmp_path / "own")
    for name in ("MAMBA_EXE", "CONDA_EXE", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return tmp_path / "bin"


@pytest.mark.parametrize(
    ("users", "version"),
    [("echo 8.10.0", "8.10.0"), ("echo 11.0.0~pre1", "11.0.0~pre1"), ("echo 7.9.0", "10.1.0")],
)
def test_the_users_gazebo_is_taken_unless_it_is_too_old(bare, users, version):
    program(bare, "gz", users)
    program(bare.parent / "own/bin", "gz", "echo 10.1.0")
    (found,) = gazebo_findings()
    assert (found.level, found.state.split(",")[0]) == ("ok", f"gz-sim {version}")
    assert found.state.endswith("ccm's own bridge")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "the program gz is not installed"),
        ("echo 7.9.0", "is too old"),
        ("echo Invalid arguments; exit 255", "cannot run `gz sim`"),
    ],
)
def test_the_doctor_and_the_refusal_say_what_was_found_instead(bare, script, cause):
    if script:
        program(bare, "gz", script)
    (found,) = gazebo_findings()
    assert (found.level, cause in found.state, "make gazebo" in found.fix) == ("note", True, True)
    with pytest.raises(InputError, match="make gazebo") as refusal:
        finding.find_gazebo()
    assert cause in str(refusal.value)


def test_ros_gz_bridge_is_preferred_where_it_is_installed(bare, monkeypatch):
    program(bare, "gz", "echo 8.10.0")
    program(bare.parent / "ros/lib/ros_gz_bridge", "parameter_bridge", "")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere{os.pathsep}{bare.parent / 'ros'}")
    assert next(gazebo_findings()).state.endswith("will use ros_gz_bridge")


def test_with_no_installer_it_says_how_to_get_one(bare):
    with pytest.raises(InputError, match=r"micromamba, mamba or conda.*https://"):
        install.main()


@pytest.mark.parametrize("name", ["micromamba", "mamba", "conda"])
def test_an_install_asks_only_conda_forge_and_leaves_nothing_if_it_fails(bare, name):
    own = bare.parent / "own"
    program(bare, name, f'echo "$@" > {bare}/asked; /bin/mkdir {own}; exit 1')
    with pytest.raises(RunError, match="Gazebo was not installed"):
        install.main()
    assert f"{own} --override-channels --channel conda-forge gz-sim" in (bare / "asked").read_text()
    assert not own.exists()


@pytest.mark.timed
def test_a_partition_that_the_user_names_goes_to_one_run_only(monkeypatch):
    monkeypatch.setenv("GZ_PARTITION", mine := f"finding_{os.getpid()}")
    code = "from ccm._gazebo.finding import own_partition; print(own_partition())"
    assert finding.own_partition() == mine
    assert subprocess.check_output([sys.executable, "-c", code], timeout=100).startswith(b"ccm_")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("--window", "add --backend gazebo"), ("--world a.sdf", "for the gazebo backend")],
)
def test_gazebos_flags_are_refused_with_another_backend(arguments, cause):
    assert cause in ccm("demo", *arguments.split(), status=2).stderr
