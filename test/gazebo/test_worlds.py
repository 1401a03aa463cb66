"""Worlds, read by the real sdformat."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from support.commands import ccm

pytestmark = pytest.mark.timed


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    listed = (
        subprocess.run(
            ["pkg-config", "--list-package-names"], capture_output=True, text=True, check=False
        ).stdout
        if shutil.which("pkg-config")
        else ""
    )
    if not (names := [name for name in listed.split() if name.startswith("sdformat")]):
        pytest.skip("sdformat is not installed: apt install libsdformat-dev pkg-config")
    flags = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", names[0]], text=True
    ).split()
    program = tmp_path_factory.mktemp("sdf") / "list_models"
    source = Path(__file__).parents[1] / "support/list_models.cc"
    subprocess.run(["c++", "-std=c++17", source, "-o", program, *flags], check=True, timeout=200)
    return lambda world: subprocess.run(
        [program, world], capture_output=True, text=True, timeout=60, check=False
    )


@pytest.mark.parametrize(
    ("model", "expected", "clocks"),
    [
        (
            "diff_drive",
            [
                "the ground 1 0 0 0",
                "robot1 3 2 0.1 -3.4",
                "robot2 3 2 -0.1 -4.1",
                "robot3 3 2 0 -4.7",
            ],
            1,
        ),
        ("three_agent", ["robot1 1 0 1 1", "robot2 1 0 -2 1", "robot3 1 0 2 -2"], 0),
        ("planar_quadrotor", ["quad 1 0 0.3 0"], 0),
    ],
)
def test_sdformat_reads_the_world_and_the_bridge_fits_it(parse, tmp_path, model, expected, clocks):
    ccm("gazebo", model, "-o", tmp_path / "out")
    result = parse(tmp_path / "out/world.sdf")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == expected
    world = ElementTree.parse(tmp_path / "out/world.sdf")
    inward = [element.text for element in world.findall(".//plugin/topic")]
    outward = [
        e.text
        for e in world.findall(".//plugin[@name='gz::sim::systems::OdometryPublisher']/odom_topic")
    ]
    bridge = yaml.safe_load((tmp_path / "out/bridge.yaml").read_text())
    for direction, topics in (("ROS_TO_GZ", inward), ("GZ_TO_ROS", ["/clock"] * clocks + outward)):
        assert [
            entry["gz_topic_name"] for entry in bridge if entry["direction"] == direction
        ] == topics
    assert {tuple(entry) for entry in bridge} == {
        ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    }
    every = [element.text for element in world.iter() if element.tag.endswith("topic")]
    assert len(set(every)) == len(every)


def test_the_parser_does_refuse_a_broken_world(parse, tmp_path):
    ccm("gazebo", "diff_drive", "-o", tmp_path)
    world = tmp_path / "world.sdf"
    world.write_text(world.read_text().replace("<child>left_wheel", "<child>no_wheel"))
    assert parse(world).returncode == 1
