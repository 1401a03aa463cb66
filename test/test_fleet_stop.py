"""The station serves the fleet's stop, and keeps it for robots that start later."""

import pytest

from ccm_core.internal import endpoints
from support.ros import controller


@pytest.mark.timed
@pytest.mark.parametrize(("backend", "station"), [("hardware", "reference"), ("sim", "simulator")])
def test_the_station_alone_serves_the_stop_and_needs_no_synthesis_node(
    graph, saved, backend, station
):
    design = str(saved("three_agent"))
    processes = graph.processes(design=design, backend=backend, controllers=False)
    graph.start(*processes)
    graph.until_topics("synthesis", "/ccm", {"/robot1/metric"}, "publisher")
    graph.client(endpoints.SYNTHESIZE.name(), endpoints.SYNTHESIZE.type)
    assert graph.call(endpoints.FLEET_STOP).success

    def stop_services(node):
        served = graph.node.get_service_names_and_types_by_node(node, "/ccm")
        return {name for name, _ in served} & {"/ccm/stop", "/ccm/resume"}

    graph.until(lambda: len(stop_services(station)) == 2)
    assert not stop_services("synthesis")

    graph.fleet.children["/ccm/synthesis"].kill()
    graph.exit_status("/ccm/synthesis")
    graph.watch_diagnostics()
    graph.start(controller("robot1", design=design))
    assert graph.until_mode("robot1", "stopped")["stops"] == "fleet"
    assert graph.call(endpoints.FLEET_RESUME).success
    graph.until(lambda: not graph.statuses["robot1"]["stops"])
