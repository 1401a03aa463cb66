"""A server that has not yet discovered a client's reader acts, but drops its reply."""

import pytest

from ccm._fleet.process import Process
from support.commands import CCM
from support.namespaces import hosts_or_skip
from support.ros import synthesis

pytestmark = [pytest.mark.slow, pytest.mark.timed]


@pytest.fixture
def run_unheard(graph):
    """Runs a command on a laptop whose readers the station finds only after it dropped a reply."""

    def run(*words):
        hosts.hide_readers_from("base")
        graph.fleet.start([synthesis()], hosts.prefix("base"))
        graph.fleet.start([Process("command", (*CCM, *words))], hosts.prefix("laptop"))
        graph.until(lambda: "failed to send response" in graph.log())
        hosts.lose("base", 0)
        return graph.exit_status("command", 60)

    with hosts_or_skip("base", "laptop") as hosts:
        yield run


def test_a_change_of_model_is_answered_and_solved_once(graph, run_unheard, examples):
    assert run_unheard("change", str(examples / "three_agent.yaml")) == 0
    assert "the robots halt and change over" in graph.log()
    assert graph.log().count("[ccm.synthesis] certified") == 1


def test_a_stop_is_sent_again_until_it_is_answered(graph, run_unheard):
    assert run_unheard("stop") == 0
    assert "the station keeps the stop" in graph.log()
