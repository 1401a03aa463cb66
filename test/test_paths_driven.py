"""Plans from rough paths, on realistic bases and through the controller node's own rules."""

import numpy as np
import pytest

from ccm_planning.internal import references_of
from support.bases import fleet_on_bases, position_errors, trio_design
from support.paths import model_on, recorded, table, teleoperated


@pytest.mark.slow
def test_three_abreast_track_a_noisy_recording_at_thrice_the_speed_with_no_hold():
    random = np.random.default_rng(7)
    drive = teleoperated(random)
    rows = recorded(drive, random, 20, 0.01)
    text = table(t=rows.times / 3, place=rows.places, theta=rows.headings)
    start = np.exp(1j * drive.headings[0])
    initial = {
        "theta": float(drive.headings[0]),
        "x": f"{-0.35 * start.imag}*(i - 1)",
        "y": f"{0.35 * start.real}*(i - 1)",
    }
    network = model_on(text, "differential", 3, initial, offset={"left": "0.35*(i - 1)"})
    references = references_of(network, 0)
    fleet, steps = fleet_on_bases(trio_design("differential"), network, seed=1)
    track = fleet.run(references, references.end).agents["robot1"]
    assert position_errors(track).max() < 0.04
    assert abs(complex(*track.states[-1, :2]) - drive.places[-1]) < 0.15
    assert np.mean([is_proved for *_, is_proved in steps["robot1"]]) > 0.95
