"""The file in which robot.launch.py gives its arguments, read by the real rcl."""

import pytest
import rclpy

from ccm_core.internal import overriding_parameters

pytestmark = pytest.mark.timed

VALUES = {"period": 1e-05, "design": '1e3 "θ": #', "stamped": False, "origin": [1.0, -2.5, 0.0]}
OWN, ANY = "/north/robot1/controller", "/**"


@pytest.mark.parametrize("patterns", [(OWN, ANY), (ANY, OWN), (OWN, ANY, "/**/controller")])
def test_it_beats_every_entry_of_an_earlier_file(graph, patterns):
    earlier, later = graph.folder / "earlier.yaml", graph.folder / "later.yaml"
    entry = ":\n  ros__parameters:\n    period: 0.5\n    other: 7\n"
    earlier.write_text("".join(pattern + entry for pattern in patterns))
    later.write_text(overriding_parameters(VALUES))
    node = rclpy.create_node(
        "controller",
        namespace="/north/robot1",
        context=graph.node.context,
        cli_args=["--ros-args", "--params-file", str(earlier), "--params-file", str(later)],
        automatically_declare_parameters_from_overrides=True,
    )
    found = {name: node.get_parameter(name).value for name in (*VALUES, "other")}
    node.destroy_node()
    assert found | {"origin": list(found["origin"])} == VALUES | {"other": 7}
