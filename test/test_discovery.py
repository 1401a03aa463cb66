"""Static peers and the discovery range, between hosts in network namespaces with no name server."""

import re
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from ccm._fleet.discovery import RANGE, roomy_profile
from ccm._fleet.process import Process
from support.commands import CCM
from support.namespaces import hosts_or_skip
from support.ros import controller

GREETER = (sys.executable, str(Path(__file__).parent / "support" / "greeter.py"))


@pytest.fixture
def start(graph):
    """Starts a process on the host base (10.77.0.1), robot (10.77.0.2) or stranger."""
    with ExitStack() as stack:
        hosts = stack.enter_context(hosts_or_skip("base", "robot", "stranger"))

        def started(host, process, **variables):
            words = (f"{name}={value}" for name, value in {RANGE: "LOCALHOST", **variables}.items())
            graph.fleet.start([process], (*hosts.prefix(host), "env", *words))

        yield started


def test_a_peer_that_does_not_resolve_is_named_and_a_stop_still_reaches_the_others(graph, start):
    start("robot", controller("robot1"), ROS_STATIC_PEERS="base.local")
    graph.until(lambda: "no share yet" in graph.log())
    stop = Process("stop", (*CCM, "stop", "robot1"))
    start("base", stop, ROS_STATIC_PEERS="robot2.local; 10.77.0.2;;a..b;::1")
    assert graph.exit_status("stop") == 0, graph.log()
    assert "robot1 is stopped" in graph.log()
    for name in ("base.local", "robot2.local", "a..b", "::1"):
        assert graph.log().count(f"warning: '{name}' in ROS_STATIC_PEERS does not resolve") == 1


@pytest.mark.slow
def test_the_roomy_profile_keeps_the_static_peers_and_the_range(graph, start, monkeypatch):
    def greeter(name, count=1):
        return Process(name, (*GREETER, name, str(count)))

    def have_met(one, other):
        return f"{one} hears {other}" in graph.log() and f"{other} hears {one}" in graph.log()

    monkeypatch.setenv(RANGE, "LOCALHOST")
    profile = roomy_profile(40, graph.folder)
    start("stranger", greeter("stranger"), **{RANGE: "SUBNET"})
    start("robot", greeter("robot"))
    graph.until(lambda: have_met("stranger", "stranger") and have_met("robot", "robot"))
    start("base", greeter("first"), **profile)
    start("stranger", greeter("lister"), ROS_STATIC_PEERS="10.77.0.1")
    graph.until(lambda: have_met("first", "lister"))
    start("base", greeter("last", 33), ROS_STATIC_PEERS="10.77.0.2", **profile)
    graph.until(lambda: have_met("last", "robot") and have_met("last", "first"))
    assert not re.search("stranger hears (first|last)|(first|last) hears stranger", graph.log())


@pytest.mark.parametrize("command", [("stop",), ("robot", "robot1")], ids=["stop", "robot"])
def test_a_variable_that_ros_refuses_is_named(graph, command):
    graph.start(Process("command", ("env", "ROS_DOMAIN_ID=seven", *CCM, *command)))
    assert graph.exit_status("command") == 2
    assert "ROS_DOMAIN_ID" in graph.log()
