"""A command waits for the parts of a station that discovery shows later than its robots."""

import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_srvs.srv import Trigger

from ccm._fleet.process import Process
from ccm_core.internal import Plan, endpoints
from ccm_core.internal.ros import plan_message
from support.commands import CCM


@pytest.fixture
def command(graph):
    """Starts one beside a listed robot, and returns a second after it has heard that robot."""
    graph.publisher(endpoints.METRIC, "robot1")
    reports = graph.publisher(endpoints.DIAGNOSTICS)
    values = [KeyValue(key="mode", value="stopped"), KeyValue(key="stops", value="fleet")]
    entry = DiagnosticStatus(name="ccm: robot1", hardware_id="robot1", values=values)
    graph.node.create_timer(0.05, lambda: reports.publish(DiagnosticArray(status=[entry])))

    def start(name):
        graph.start(Process("command", (*CCM, name)))
        graph.until(reports.get_subscription_count)
        late = time.monotonic() + 1
        graph.until(lambda: time.monotonic() > late)

    return start


def test_status_shows_a_plan_that_is_discovered_late(graph, command):
    command("status")
    plans = graph.publisher(endpoints.PLAN)
    graph.node.create_timer(0.05, lambda: plans.publish(plan_message(Plan())))
    assert graph.exit_status("command") == 0
    assert "the plan has not begun" in graph.log()


def test_status_says_when_it_hears_no_plan(graph, command):
    command("status")
    assert graph.exit_status("command") == 0
    *_, robot, plan = graph.log().splitlines()
    assert robot.split()[:2] == ["robot1", "stopped"]
    assert plan == "no plan is heard from a station"


def test_a_stop_reaches_a_station_whose_service_is_discovered_late(graph, command):
    command("stop")
    calls = []

    def answer(request, response):
        calls.append(request)
        return response

    # Else the first reply could be lost, and the stop rightly be sent again.
    graph.until(lambda: graph.node.count_clients(endpoints.FLEET_STOP.name()))
    graph.node.create_service(Trigger, endpoints.FLEET_STOP.name(), answer)
    assert graph.exit_status("command") == 0
    assert len(calls) == 1
