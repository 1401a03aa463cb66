"""The timing of wheeled robots' plans, alone and in a fleet."""

import numpy as np
import pytest

from ccm_core import InputError
from support.bases import KINDS, network_with, trio
from support.paths import Planned, model_on, table

TIMES = np.arange(0, 20.01, 0.05)
ARC = -1j * np.exp(0.1j * TIMES)


def fleet_on(references, files):
    keys = trio()
    del keys["fleet"]
    keys["agents"] = {
        f"robot{k + 1}": {"type": "rover", "reference": r} for k, r in enumerate(references)
    }
    network = network_with(keys, files)
    return [Planned(network, name) for name in network.agents]


def test_times_that_the_robot_can_keep_are_kept_with_no_remark():
    plan = Planned(model_on(table(t=TIMES[::10], place=5.9 * ARC[::10]), initial={"y": -5.9}))
    assert plan.places == pytest.approx(-5.9j * np.exp(0.1j * plan.times), abs=1e-5)
    assert (plan.end, plan.notes) == (20, ())


@pytest.mark.parametrize("kind", KINDS)
def test_times_too_fast_are_slowed_from_rest_and_the_note_says_how_much(kind):
    plan = Planned(model_on(table(t=TIMES / 50, place=4 * ARC), kind))
    assert 0.85 < plan.limit_fraction < 1
    assert 8 / 0.6 < plan.end < 17
    assert plan.speeds[0] == pytest.approx(0, abs=1e-3)
    assert f"slowed from 0.4 s to {plan.end:.1f} s" in " ".join(plan.notes)
    assert "robot1 begins at {x: 0, y: -4, theta: 0}, which is 4.00 m" in plan.notes[-1]


def test_only_the_part_that_is_too_fast_is_slowed():
    places = np.interp(TIMES, [0, 8, 10, 20], [0, 2.4, 4.4, 7.4]) + 0j
    plan = Planned(model_on(table(t=TIMES, place=places), initial={"v": 0.3}))
    assert plan.speeds[[0, 300, -300, -1]] == pytest.approx(0.3, abs=2e-3)
    assert plan.limit_fraction < 1
    assert 21 < plan.end < 23


def test_the_whole_fleet_is_slowed_for_the_robot_on_the_outside():
    text = table(t=TIMES, robot1=3 * ARC, robot2=8 * ARC)
    formulas = {"states": {"x": "5*sin(t/10)", "y": "-5*cos(t/10)"}}
    inner, outer, middle = fleet_on(["p.csv", "p.csv", formulas], {"p.csv": text})
    assert outer.limit_fraction < 1 < outer.end / 29
    for plan, radius in ((inner, 3), (middle, 5)):
        assert plan.places == pytest.approx(outer.places * radius / 8, abs=3e-3)
    assert "for every robot alike" in " ".join(outer.notes)


def test_a_robot_that_cannot_be_slowed_with_the_others_is_named():
    driven = {"initial": {"y": 2, "v": 0.1}, "inputs": {"v_cmd": 0.1}}
    _, other = fleet_on(["p.csv", driven], {"p.csv": table(t=TIMES, place=8 * ARC)})
    assert other.speeds == pytest.approx(0.1)
    assert "p.csv: not slowed with it, as they follow `inputs`: 'robot2'" in other.notes


def test_a_speed_column_is_honoured_up_to_the_limit():
    along = np.arange(0, 9.01, 0.1)
    speeds = np.interp(along, [2, 3, 6, 7], [0.2, 0.4, 0.4, 3])
    plan = Planned(model_on(table(place=along + 0j, v=speeds), initial={"v": 0.2}))
    found = np.interp([0, 1, 4.5, 8.5], plan.places.real, plan.speeds)
    assert found == pytest.approx([0.2, 0.2, 0.4, 0.54], abs=0.01)


def test_a_robot_with_a_shorter_list_of_waypoints_waits_at_its_end():
    files = {
        "a.csv": table(place=np.array([0, 1 + 0j])),
        "b.csv": table(place=np.array([2j, 4 + 2j])),
    }
    short, long = fleet_on(list(files), files)
    assert (short.places[-1], long.places[-1]) == pytest.approx((1, 4 + 2j), abs=1e-3)
    assert short.places[600:] == pytest.approx(1, abs=1e-3)


def test_stamped_files_keep_their_relative_timing():
    files = {
        f"{k}.csv": table(t=1.7e9 + late + TIMES, place=0.2 * TIMES + 2j * k)
        for k, late in enumerate([0, 5])
    }
    first, second = fleet_on(list(files), files)
    assert (first.places - second.places)[[300, 1000, 1900]].real == pytest.approx(
        [0.6, 1, 1], abs=0.01
    )
    assert "1.csv: robot2 waits 5 s for its first row" in first.notes
    assert any("last 5.0 s are left out" in note for note in first.notes)


@pytest.mark.parametrize("is_timed", [False, True])
@pytest.mark.parametrize(
    "rows", [60, 61, 62, 75], ids=["a step short", "closed", "a step past", "far past"]
)
def test_a_closed_lap_repeats_with_no_seam(rows, is_timed):
    angles = np.arange(rows) * np.pi / 30
    text = table(t=angles * 2 / 0.3 if is_timed else None, place=2j - 2j * np.exp(1j * angles))
    plan = Planned(model_on(text, laps=3, initial={"v": 0.3}))
    assert plan.headings[-1] == pytest.approx(6 * np.pi, abs=0.01)
    assert plan.states[:-300, 3:] == pytest.approx(
        np.tile([0.3, 0.15], (len(plan.times) - 300, 1)), abs=3e-3
    )


def test_an_open_path_has_no_laps():
    with pytest.raises(InputError, match=r"p\.csv:402: `laps` needs a closed path.* 6\.73 m"):
        Planned(model_on(table(t=TIMES, place=4 * ARC), laps=2))


@pytest.mark.parametrize("kind", ["differential", "ackermann"])
def test_a_formation_bends_with_its_path(kind):
    corners, offset = np.array([0, 5, 5 + 5j]), {"ahead": "-0.5*(i - 2)^2", "left": "0.5*(i - 2)"}
    initial = {"x": offset["ahead"], "y": offset["left"]}
    network = model_on(table(place=corners), kind, 3, initial, offset=offset)
    right, leader, left = plans = [Planned(network, name) for name in network.agents]
    assert [plan.places[0] for plan in plans] == pytest.approx(
        [-0.5 - 0.5j, 0, -0.5 + 0.5j], abs=1e-3
    )
    assert [plan.places[-1] for plan in plans] == pytest.approx(
        [5.5 + 4.5j, 5 + 5j, 4.5 + 4.5j], abs=0.01
    )
    assert np.abs(left.places - right.places) == pytest.approx(1, abs=0.03)
    assert leader.off(corners) < 0.3
    assert max(plan.limit_fraction for plan in plans) < 1
    assert min(plan.speeds.min() for plan in plans) > -1e-3
