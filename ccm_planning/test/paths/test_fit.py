"""The shape of a wheeled robot's plan."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from ccm_core import InputError
from support.bases import KINDS, network_with, trio
from support.paths import Planned, distances, model_on, recorded, table, teleoperated

CASES = Path(__file__).parents[3] / "test" / "data" / "paths"
TIMES = np.arange(0, 30, 0.05)
DIAGONAL = np.exp(0.6435j)
WAIT = np.interp(TIMES, [0, 8, 16, 30], [0, 2.4, 2.4, 6.6]) * DIAGONAL
SQUARE = np.array([0, 4, 4 + 4j, 4j, 0])


def noise(size):
    return np.random.default_rng(0).normal(0, size, (len(TIMES), 2)) @ [1, 1j]


def case(name, is_base):
    keys = yaml.safe_load((CASES / f"{name}.yaml").read_text())
    if is_base:
        keys["types"]["wheeled"] = {"base": trio()["types"]["rover"]["base"]}
    return Planned(network_with(keys, {f"{name}.csv": (CASES / f"{name}.csv").read_text()}))


@pytest.mark.parametrize("is_base", [False, True])
def test_the_paths_that_went_wrong(is_base):
    stop = case("stop_diagonal", is_base)
    assert stop.headings == pytest.approx(0.6435, abs=2e-3)
    assert (stop.places[-1], stop.end) == pytest.approx((3.2 + 2.4j, 24), abs=1e-3)
    assert case("sparse_corner", is_base).off([0, 10, 11 + 1j, 11 + 10j]) < 0.1
    assert case("north", is_base).headings == pytest.approx(np.pi / 2, abs=1e-4)
    assert case("heading_0_2pi", is_base).headings == pytest.approx(-0.6435, abs=1e-4)
    assert case("speed_column", is_base).end == pytest.approx(16, abs=0.01)


@pytest.mark.parametrize("size", [0, 0.001, 0.03, 0.15])
def test_a_wait_keeps_its_heading_and_its_time_under_any_noise(size):
    plan = Planned(model_on(table(t=TIMES, place=WAIT + noise(size))))
    assert plan.end == pytest.approx(TIMES[-1])
    assert plan.turning < 0.4
    assert np.abs(plan.speeds[(plan.times > 11) & (plan.times < 13)]).max() < 0.005 + size / 5
    assert plan.off([0, WAIT[-1]]) < 0.005 + size / 2


def test_a_pose_that_drifts_while_the_robot_stands_is_a_wait():
    drift = 0.07 * (np.sin(2.1 * TIMES) + 1j * np.sin(3.3 * TIMES)) * (np.abs(TIMES - 12) < 3.8)
    plan = Planned(model_on(table(t=TIMES, place=WAIT + drift)))
    assert plan.turning < 1
    assert plan.speeds.min() > -1e-3
    assert "is taken for a wait" in plan.notes[0]


def test_a_shuffle_to_and_fro_is_a_manoeuvre_and_no_drift():
    along = np.interp(TIMES, np.arange(0, 31, 6), [0, 2, 1.55, 2, 1.55, 3])
    plan = Planned(model_on(table(t=TIMES, place=along + noise(0.002))))
    assert plan.turning < 0.5
    assert "2 legs in reverse" in plan.notes[0]


def test_rows_at_which_a_tracker_lost_the_robot_are_named_and_left_out():
    places = WAIT + noise(0.002)
    places[[100, 400, 401]] = 0
    plan = Planned(model_on(table(t=TIMES, place=places)))
    assert plan.speeds.min() > -1e-3
    assert plan.notes[0].startswith("p.csv:102: the path leaps away and straight back; 3 rows")


@pytest.mark.parametrize("seed", range(12))
def test_a_recorded_drive_is_followed_within_the_limits(seed):
    random, kind = np.random.default_rng(seed), list(KINDS)[seed % 3]
    drive = teleoperated(random, spins=kind != "ackermann")
    rows = recorded(drive, random, random.choice([10, 30]), random.choice([0, 0.002, 0.02]))
    text = table(t=rows.times, place=rows.places, theta=rows.headings if seed % 2 else None)
    plan = Planned(model_on(text, kind, initial={"theta": float(drive.headings[0])}))
    assert distances(plan.places, drive.places).max() < 0.06
    assert distances(drive.places, plan.places).max() < 0.1
    assert plan.limit_fraction < 1.01
    assert plan.end < 1.2 * drive.times[-1]
    assert plan.turning < 1.2 * drive.turning + 0.6
    if seed % 2:
        assert plan.headings[-1] == pytest.approx(drive.headings[-1], abs=0.2)


@pytest.mark.parametrize("seed", range(8))
def test_sparse_waypoints_stay_near_their_line(seed):
    random = np.random.default_rng(seed)
    steps = random.uniform(0.3, 5, 20) * np.exp(1j * np.cumsum(random.normal(0, 1 + seed % 2, 20)))
    corners = np.cumsum(np.append(0, steps))
    plan = Planned(model_on(table(place=corners)))
    assert plan.off(corners) < 0.3
    assert distances(corners, plan.places).max() < 0.105
    assert plan.limit_fraction < 1
    assert (*plan.speeds[[0, -1]], plan.places[-1]) == pytest.approx((0, 0, corners[-1]), abs=1e-3)


@pytest.mark.parametrize("corners", [SQUARE, [0, 5, 5 + 1j, 1j]], ids=["square", "narrow"])
def test_a_car_swings_out_to_take_corners_within_its_steering(corners):
    plan = Planned(model_on(table(place=np.array(corners)), "ackermann"))
    assert plan.off(corners) < 0.3
    assert plan.limit_fraction < 1
    assert plan.speeds.min() > -1e-3


def test_a_corner_that_a_car_cannot_take_is_named_with_a_tolerance_that_works():
    text = table(place=np.array([0, 5, 1 + 3.2j]))
    with pytest.raises(InputError, match=r"p\.csv:3: .*0\.604 m.*\(5, 0\).*`tolerance: ") as caught:
        Planned(model_on(text, "ackermann"))
    tolerance = float(str(caught.value).split("tolerance: ")[1].strip("`"))
    assert (
        Planned(model_on(text, "ackermann", tolerance=tolerance)).off([0, 5, 1 + 3.2j]) < tolerance
    )


@pytest.mark.parametrize("tolerance", [0.01, 0.25])
def test_a_stated_tolerance_holds_and_is_used(tolerance):
    plan = Planned(model_on(table(place=SQUARE), tolerance=tolerance))
    assert tolerance / 2 < distances(SQUARE, plan.places).max() < tolerance + 2e-3


def test_a_hairpin_is_turned_on_the_spot_and_a_cusp_is_reversed():
    hairpin = Planned(model_on(table(place=np.array([0, 3, 1 + 1j]))))
    assert hairpin.off([0, 3, 1 + 1j]) < 0.005
    assert hairpin.headings[-1] == pytest.approx(np.angle(-2 + 1j), abs=1e-3)
    assert hairpin.speeds.min() > -1e-3
    back = Planned(model_on(table(t=TIMES, place=np.interp(TIMES, [0, 15, 30], [0, 4, 1.5]) + 0j)))
    assert (back.turning, back.end) == pytest.approx((0, TIMES[-1]), abs=1e-3)
    assert back.speeds[-1] == pytest.approx(-2.5 / 15, abs=0.005)
    assert "1 leg in reverse" in back.notes[0]


def test_waypoints_begin_as_the_robot_faces_and_end_with_their_last_heading():
    plan = Planned(
        model_on(table(place=np.array([0, 2 + 2j]), theta=[0, 3]), initial={"theta": -1})
    )
    assert plan.headings[[0, -1]] == pytest.approx([-1, 3], abs=1e-3)
    assert plan.off([0, 2 + 2j]) < 0.003


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (lambda heading: heading - np.pi / 2, "is 90 degrees off the direction of travel"),
        (lambda heading: np.pi / 2 - heading, "turns clockwise and is 90 degrees off"),
        (lambda heading: 0 * heading + 1, "does not point along the path"),
    ],
)
def test_a_heading_of_another_convention_is_named_and_not_followed(written, words):
    circle = 2j - 2j * np.exp(0.15j * TIMES)
    plan = Planned(model_on(table(t=TIMES, place=circle, theta=written(0.15 * TIMES))))
    assert plan.headings == pytest.approx(0.15 * plan.times, abs=2e-3)
    assert f"the heading 'theta' {words}" in plan.notes[0]


@pytest.mark.parametrize("name", ["unicycle", "car", "ackermann"])
def test_a_robot_that_is_written_out_waits_with_no_spin_too(examples, name):
    keys = yaml.safe_load((examples / f"{name}.yaml").read_text())
    ((agent, own),) = keys["agents"].items()
    own["reference"] = "p.csv"
    network = network_with(keys, {"p.csv": table(t=TIMES, place=WAIT + noise(0.002))})
    plan = Planned(network, agent)
    assert plan.turning < 0.3
    assert np.abs(plan.inputs).max() < 1


def test_a_car_that_faces_away_backs_only_a_short_way():
    short, long = (
        Planned(model_on(table(place=np.array([0, -d + 0j])), "ackermann")) for d in (1, 50)
    )
    assert short.speeds.max() < 1e-3 < -short.speeds.min()
    assert long.speeds.min() > -1e-3
    assert "0.00 m and 180 degrees from its `initial`" in long.notes[-1]
