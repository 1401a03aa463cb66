"""One station commands a fleet: its election and the robots' part, in virtual time and over DDS."""

import random
import re
import socket
import time
from dataclasses import replace
from functools import partial

import pytest

from ccm._fleet.process import own_node
from ccm_core import Design
from ccm_core.internal import (
    BEAT_SECONDS,
    DESIGN_ROLE,
    PLAN_ROLE,
    Candidacy,
    Election,
    Mode,
    Station,
    content_of,
    endpoints,
)
from ccm_core.internal.ros import stamp_of
from ccm_model.internal import identified
from ccm_msgs.msg import Measurement
from ccm_node_controller.internal import ControllerSettings, RobotLoop, Supervisor
from ccm_station.internal import REFERENCE_NODE
from support.field_day import FieldDay
from support.mishaps import convoy, convoy_design, run_convoy
from support.ros import controller, synthesis

BOTH = (DESIGN_ROLE, PLAN_ROLE)
ROBOTS = ("robot1", "robot2", "robot3")


class Radio:
    """Stations and robots that hear each other as `reaches(sender, receiver)` allows."""

    def __init__(self, robots=ROBOTS, loss=0.0, seed=0):
        self.now, self.nodes, self.refused, self.admitted = 0.0, [], {}, {}
        self.reaches, self.loss, self.chance = lambda *_: True, loss, random.Random(seed)
        self.robots = {
            name: RobotLoop(Supervisor(name, ControllerSettings()), *[lambda: self.now] * 2, 0, 0)
            for name in robots
        }

    def start(self, name, roles=BOTH, robots=ROBOTS):
        for role in roles:
            own = Station(name, name, model=name, roles=[role], claims=roles, robots=robots)
            self.nodes.append(Election(own, self.now))

    def kill(self, name, roles=BOTH):
        self.nodes = [n for n in self.nodes if n.own.id != name or n.own.roles[0] not in roles]

    def _arrives(self, sender, receiver):
        is_kept = self.chance.random() >= self.loss
        return sender == receiver or (is_kept and self.reaches(sender, receiver))

    def _tell_stations(self, sender, said):
        for node in self.nodes:
            if self._arrives(sender, node.own.id):
                node.hear(said, self.now)

    def run(self, seconds):
        for _ in range(round(seconds / BEAT_SECONDS)):
            self.now += BEAT_SECONDS
            for node in self.chance.sample(self.nodes, len(self.nodes)):
                name = node.own.id
                if node in self.nodes and node.look(self.now) is Candidacy.REFUSED:
                    self.refused[name] = node.senior.id
                    self.kill(name)
                elif node in self.nodes:
                    if node.own.is_admitted:
                        self.admitted.setdefault(name, self.now)
                    self._tell_stations(name, node.own)
                    for robot, loop in self.robots.items():
                        if self._arrives(name, robot) and (echo := loop.on_station(node.own)):
                            self._tell_stations(robot, echo)

    def followed(self):
        return {re.search(r"on (\w+)", loop.stations()[0])[1] for loop in self.robots.values()}


def only_through_robots(sender, receiver):
    return sender in ROBOTS or receiver in ROBOTS


@pytest.mark.parametrize("reaches", [lambda *_: True, only_through_robots], ids=["all", "peers"])
@pytest.mark.parametrize("roles", [BOTH, [DESIGN_ROLE], [PLAN_ROLE]], ids="+".join)
def test_a_second_station_is_never_admitted_though_its_clock_says_that_it_is_older(roles, reaches):
    radio = Radio()
    radio.reaches = reaches
    radio.start("b")
    radio.run(3)
    radio.start("a", roles)
    radio.run(8)
    assert (radio.refused, [*radio.admitted], radio.followed()) == ({"a": "b"}, ["b"], {"b"})


def test_a_station_is_refused_whole_if_one_of_its_roles_is_taken_but_lone_nodes_join_up():
    radio = Radio()
    radio.start("b", [PLAN_ROLE])
    radio.run(3)
    radio.start("a")
    radio.run(3)
    radio.start("c", [DESIGN_ROLE])
    radio.run(8)
    assert (radio.refused, [*radio.admitted]) == ({"a": "b"}, ["b", "c"])


@pytest.mark.parametrize("robots", [(), ROBOTS[:2], ROBOTS], ids=len)
def test_exactly_one_gives_way_however_two_stations_meet(robots):
    for seed in range(60):
        radio, draw = Radio(robots, loss=0.3 * (seed % 2), seed=seed), random.Random(seed)
        side = {"a": 0, "b": 1} | {name: draw.randrange(2) for name in robots}
        radio.reaches = lambda one, other, side=side: side[one] == side[other]
        for name in draw.sample("ab", 2):
            radio.start(name)
            radio.run(draw.choice([0, 0, 0.4, 1, 6]))
        radio.reaches = only_through_robots if robots and seed % 3 == 0 else lambda *_: True
        radio.run(15)
        assert len(radio.refused) == 1, seed
        assert radio.followed() == {*radio.refused.values()} or not robots, seed


def test_a_station_that_comes_back_gives_way_to_the_one_that_replaced_it():
    radio = Radio()
    radio.start("a")
    radio.run(3)
    radio.reaches = lambda *pair: "a" not in pair
    radio.run(1)
    radio.start("b")
    radio.run(2)
    radio.reaches = lambda *_: True
    for _ in range(40):
        assert radio.followed() == {"b"}
        radio.run(BEAT_SECONDS)
    assert radio.refused == {"a": "b"}


@pytest.mark.parametrize("roles", [BOTH, [DESIGN_ROLE]], ids="+".join)
@pytest.mark.parametrize("overlap", [0, 0.4])
def test_a_killed_station_or_node_is_replaced_within_three_seconds(roles, overlap):
    radio = Radio()
    radio.start("a")
    radio.run(3)
    radio.start("b", roles)
    radio.run(overlap)
    radio.kill("a", roles)
    radio.run(2.6)
    assert radio.followed() == {"b"}
    radio.run(10)
    assert not radio.refused


def test_a_share_that_came_from_the_other_station_is_adopted_only_once_that_takes_over():
    radio, adopted = Radio(), []
    robot = radio.robots["robot1"]
    radio.start("a")
    radio.run(3)
    for name in ("a", "b", "never heard", ""):
        robot.on_share(name, partial(adopted.append, name))
    radio.run(3)
    assert adopted == ["a", ""]
    radio.kill("a")
    radio.start("b")
    radio.run(5)
    assert adopted == ["a", "", "b"]


def announce(fleet, name, robots=ROBOTS):
    for robot in fleet.robots.values():
        for role in BOTH:
            robot.on_station(Station(name, name, 1, "noon", name, [role], BOTH, robots, True))


def test_a_convoy_drives_just_as_it_would_while_a_second_station_commands_it_too():
    other = content_of(convoy_design())

    def disturb(fleet, time):
        announce(fleet, "first")
        if time < 1:
            return
        announce(fleet, "second", ["robot1"])
        for name, robot in fleet.robots.items():
            share = replace(other.share(name), model_id="another", design_id="another")
            robot.on_share("second", partial(robot.supervisor.adopt, share))
            plan = fleet.scenario.coordinator.plan._replace(run_id="x", holds=True)
            robot.on_reference(round((time + 2) * 1e9), [9.0] * 5, [], plan, "second")

    alone, shared = run_convoy([], seconds=3), run_convoy([], seconds=3, each=disturb)
    assert shared.passes()
    assert (shared.fleet.world.plant.states == alone.fleet.world.plant.states).all()
    assert ["second" in text for text in shared.fleet.robots["robot2"].stations()] == [False, True]


def test_a_robot_that_the_model_lacks_stands_and_says_so_even_after_the_station_has_gone():
    modes = {}

    def each(fleet, time):
        if time < 2 or time > 6:
            announce(fleet, "trio", ROBOTS if time < 1 or time > 6 else [*ROBOTS[:2], "robot_3"])
        modes[round(time, 2)] = fleet.supervisors["robot3"].status(time + 1)

    assert run_convoy([], seconds=3, each=each).passes()
    assert {modes[time].mode for time in modes if 1.2 < time < 6} == {Mode.WAITING}
    assert "did you mean 'robot_3'? Valid: robot1, robot2, robot_3" in modes[5].reason


@pytest.mark.slow
def test_the_running_fleet_goes_on_while_others_are_refused_and_a_stranger_is_named(graph, solved):
    day, design = FieldDay(graph), solved("convoy")
    keys = convoy(count=2)
    keys["types"]["rover"]["base"]["lag"] = 0.25
    other = day.model("other", keys)
    day.start("bases", "bases", "--model", "convoy")
    day.start_robots(*day.names, "robot_2")
    day.start("station", "station", "--design", design)
    first = day.until_plan(lambda plan: plan.pace > 0.99)
    pid = graph.fleet.children[day.labels["station"]].pid
    named = f"process {pid} on {socket.gethostname()}, with the model convoy, since 2"

    for command in (("station", "--model", other), ("demo", "--design", design)):
        said = day.run(*command, status=1)
        assert named in said
        assert said.count("another station") == 1
        assert "--namespace" in said
    bare = (
        synthesis(design=str(design)),
        own_node(REFERENCE_NODE, "reference", {"model": str(other)}),
    )
    graph.start(*bare)
    assert [graph.exit_status(node.label) for node in bare] == [1, 1]

    # Discovery takes up to 3 s, so a newcomer may speak before it gives way. Robots ignore it.
    assert graph.log().count("[robot1.controller] running design") == 1
    heard = day.plans[day.plans.index(first) :]
    plans = [plan for plan in heard if plan.station == first.station]
    assert {plan.run_id for plan in plans} == {first.run_id}
    # A busy machine may slow the plan for a moment, but by no other cause.
    assert not [plan.cause for plan in plans if "another" in plan.cause or plan.holds]
    day.until_plan(lambda plan: plan.pace > 0.99)
    assert "the robot 'robot_2' runs, but is not in the model convoy" in graph.log()
    assert re.search(r"^robot_2 .*did you mean 'robot2'", day.run("status"), re.MULTILINE)
    day.assert_safe()


@pytest.mark.slow
@pytest.mark.parametrize("is_released", [True, False], ids=["released", "commented"])
def test_a_robots_own_design_runs_with_a_lone_station_of_its_model(graph, saved, is_released):
    content = content_of(Design.load(saved("planar_quadrotor")))
    (name,), design, model = content.members, graph.folder / "d.json", graph.folder / "m.yaml"
    assert not content.model_ids
    Design(content if is_released else identified(content)).save(design)
    model.write_text(content.model_text + "# a remark\n" * (not is_released))
    sensor, size = (
        graph.publisher(endpoints.MEASUREMENT, name),
        len(content.law(name).metric.states),
    )

    def measure():
        sensor.publish(Measurement(stamp=stamp_of(time.time_ns()), state=[0.0] * size))

    graph.watch_diagnostics()
    graph.start(controller(name, design=str(design)))
    graph.start(own_node(REFERENCE_NODE, "reference", {"model": str(model)}))
    graph.until(lambda: f"[{name}.controller] tracking" in graph.log(), each=measure)
    station = graph.until(lambda: graph.statuses[name].get("station"), each=measure)
    assert f"process {graph.fleet.children['/ccm/reference'].pid} " in station
