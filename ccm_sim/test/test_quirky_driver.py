import numpy as np
import pytest

from ccm_core import InputError
from ccm_core.internal import (
    TWIST_FIELDS,
    Transform,
)
from ccm_sim._bases.quirky_driver import obeyed, reported
from ccm_sim.internal import bridge_to_controllers
from support.bases import network_with
from support.quirks import QUIRKS, kind_with, model


def test_no_files_are_made_that_would_connect_such_a_robot_to_gazebos_own_drive():
    with pytest.raises(InputError, match="leave out odom_up"):
        bridge_to_controllers(network_with(model("differential", {"odom_up": "y"})), True)


@pytest.mark.parametrize("name", [n for n in QUIRKS if "degrees" not in n and "reverse" not in n])
def test_a_simulated_base_has_the_quirk_that_its_model_states(name):
    staged, random = QUIRKS[name], np.random.default_rng(0)
    kind = kind_with(staged.kind, staged.keys)
    for x, y, yaw, speed, turn in random.uniform(-1, 1, (20, 5)) * [2, 2, 3, 0.3, 0.4]:
        twist = dict.fromkeys(TWIST_FIELDS, 0.0) | {"linear_x": speed, "angular_z": turn}
        odometry = twist | Transform.planar(x, y, yaw).fields() | {"curvature": turn / speed}
        assert obeyed(kind, twist) == pytest.approx(staged.obey(twist))
        own, theirs = reported(kind, odometry), staged.report(odometry)
        own |= {"y": theirs["y"]} if "odom_up" in staged.keys else {}  # the markers' height
        assert Transform.of(own).carry((1, 2, 3)) == pytest.approx(
            Transform.of(theirs).carry((1, 2, 3))
        )
        assert [own[f] for f in TWIST_FIELDS] == pytest.approx([theirs[f] for f in TWIST_FIELDS])
