"""Quadrotors in MuJoCo, flown by real nodes over DDS."""

import numpy as np
import pytest

from ccm_station.internal import load_csv
from support.commands import ccm_process


@pytest.mark.timed
@pytest.mark.slow
def test_the_formation_flies_over_ros_in_step_with_mujoco(saved, tmp_path):
    pytest.importorskip("mujoco")
    design, csv = saved("flights/quadrotor_formation"), tmp_path / "run.csv"
    options = ("--backend", "mujoco", "--lockstep", "--duration", 4, "--csv", csv)
    ccm_process("demo", "--design", design, *options, timeout=800)
    run = load_csv(csv)
    assert list(run.agents) == ["top", "middle", "bottom"]
    for track in run.agents.values():
        errors = np.abs(track.states - track.references)
        assert errors[-1, :2].max() < 0.04 < 0.15 < errors[0, :2].max()
        assert 0.01 < errors[-1, 2] < 0.2, "the wrong mass leaves an error in height"
