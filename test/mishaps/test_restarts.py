"""Stops by several owners, and restarts of controllers and bases, in virtual time."""

import math
import re
from dataclasses import replace

import pytest

from support.faults import Wiring
from support.field_day import off_path, planned
from support.live import Outing
from support.mishaps import MOST_OFF_PATH, convoy

pytestmark = pytest.mark.lengthy

ROBOT = "robot1"
FINDING = {"odometry_origin": (0.0, 0.0, 0.0), "find_origin": True}


class Day(Outing):
    """The convoy's first robot."""

    def __init__(self, events="", seconds=4, memory=None, **settings):
        super().__init__(keys=convoy(count=1), events=events or "resume at 0", seconds=seconds)
        self.fleet.start_robot(self.robot.share, replace(self.robot.settings, **settings), memory)

    @property
    def robot(self):
        return self.fleet.supervisors[ROBOT]

    @property
    def advised_origin(self):
        hold = self.robot.safety.protective_stop.text
        return tuple(map(float, re.search(r"\[(.*)\]", hold)[1].split(",")))

    def restart(self, remembers=True, **settings):
        memory = self.fleet.stops[ROBOT].memory() if remembers else None
        self.fleet.start_robot(self.robot.share, replace(self.robot.settings, **settings), memory)

    def resume(self, **options):
        self.fleet.resume("operator", **options)

    def stands(self, seconds=0.5):
        """Whether every command is zero for so long from now."""
        start = self.time
        self.until(start + seconds)
        return not any(any(step[1].values()) for step in self._steps[ROBOT] if step[0] > start)

    def assert_arrives(self):
        self.until(lambda: self.has_arrived, most=15)
        assert abs(self.places[0] - planned(1, self.seconds)[0]) < 0.03
        assert off_path(self.history()[1]) <= MOST_OFF_PATH


def power_cycle(at):
    return f"silence {ROBOT} at {at} for 1; reset {ROBOT} at {at + 0.9}"


def test_a_late_resume_and_a_foreign_false_end_no_stop():
    fleet = (day := Day().until(1)).fleet
    fleet.stop("Ann")
    fleet.delay = lambda sender, _: 0.3 * (sender == "operator")
    day.resume()
    fleet.stop("Bob")
    fleet.publish_halt("box", False)
    assert day.stands(1)
    fleet.publish_halt("box", True)
    day.resume()
    assert day.stands()
    day.restart(remembers=False)
    assert day.stands()
    fleet.publish_halt("box", False)
    day.assert_arrives()


def test_the_stations_older_resume_does_not_end_a_stop_that_it_missed():
    day = Day("stop at 0.5 for 0.3").until(1)
    assert not day.stands(0.2)
    day.fleet.delay = lambda *ends: math.inf if ends == ("Ann", "ccm") else 0
    day.fleet.stop("Ann")
    day.restart()
    assert day.stands(1)
    day.resume()
    day.assert_arrives()


def test_a_protective_stop_outlasts_a_late_resume_a_publishers_false_and_a_restart():
    fleet = (day := Day(f"jump {ROBOT} at 2.7 by 0.4").until(2.5)).fleet
    fleet.stop("Ann")
    fleet.delay = lambda sender, _: 0.7 * (sender == "operator")
    day.resume()
    assert day.stands(1)
    fleet.publish_halt("box", True)
    fleet.publish_halt("box", False)
    assert day.stands()
    day.restart()
    assert day.stands()
    assert "jumped by 0.40 m" in day.robot.safety.protective_stop.text
    day.resume()
    assert not day.stands(1.5)


@pytest.mark.parametrize(("remembers", "settings"), [(True, {}), (True, FINDING), (False, FINDING)])
def test_a_controller_that_restarts_alone_keeps_its_place(remembers, settings):
    day = Day(**settings).until(2)
    day.restart(remembers)
    day.assert_arrives()


@pytest.mark.parametrize(
    ("at", "remembers", "settings"),
    [(2.5, True, {}), (0.6, True, FINDING), (2, False, FINDING), (0.6, None, {})],
    ids=["far from its start", "near its start", "with no memory", "the base alone"],
)
def test_after_a_power_cycle_a_robot_moves_only_once_it_is_told_its_place(at, remembers, settings):
    day = Day(power_cycle(at), **settings).until(at + 0.95)
    if remembers is not None:
        day.restart(remembers)
    assert day.stands()
    day.resume()
    assert day.stands()
    day.restart()
    day.resume()
    assert day.stands()
    assert abs(complex(*day.advised_origin[:2]) - day.places[0]) < 0.5  # it rolled on, unseen
    origin = day.places[0].real, day.places[0].imag, day.headings[0]
    day.robot.settings = replace(day.robot.settings, odometry_origin=origin)
    assert day.stands()
    day.resume()
    day.assert_arrives()


def test_an_origin_may_be_given_at_a_restart_and_is_then_kept():
    day = Day(power_cycle(1.7)).until(1)
    day.fleet.stop("Ann")
    day.until(2.65).restart()
    day.until(3.5).restart(odometry_origin=day.advised_origin)
    day.resume()
    day.until(5).restart(**FINDING)
    day.assert_arrives()


@pytest.mark.parametrize("is_over", [True, False])
def test_on_the_next_day_a_robot_at_its_start_needs_one_step_at_most(is_over):
    first = Day(seconds=2, **FINDING)
    memory = (first.finish() if is_over else first.until(1.5)).fleet.stops[ROBOT].memory()
    day = Day(seconds=2, memory=memory, **FINDING).until(0.2)
    day.resume()
    assert day.stands() != is_over
    day.resume(at_start=True)
    day.assert_arrives()


@pytest.mark.parametrize(
    ("fault", "restarts"), [("gyro at half scale", False), ("odometry in feet", True)]
)
def test_a_robot_whose_pose_is_in_dispute_stands_until_it_is_told_where_it_is(fault, restarts):
    day, wiring = Day(seconds=12), Wiring(ROBOT, fault, 0)
    measure = day.fleet._measure
    day.fleet._measure = lambda name: (wiring(day.fleet, day.time), measure(name))
    day.until(lambda: day.robot.safety.protective_stop, most=10).until(day.time + 1)
    if restarts:
        day.restart()
    day.until(day.time + 0.5).resume()
    assert day.stands(1) and "as told" in day.robot.safety.protective_stop.text
    day.robot.settings = replace(day.robot.settings, odometry_origin=day.advised_origin)
    day.resume()
    assert not day.stands(1.5)
