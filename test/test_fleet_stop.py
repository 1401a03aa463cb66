"""Stops over DDS: who serves them, whose they are, and what ends them."""

import signal
import time
from functools import partial

import pytest
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Empty

from ccm._fleet.process import Process
from ccm_core.internal import REPORT_KEY, endpoints, reported_stops
from ccm_core.internal.ros import qos
from ccm_msgs.msg import StopRecord, Stops
from support.commands import CCM
from support.ros import controller, synthesis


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


class Bench:
    """A controller that keeps its files, and the operator's commands."""

    def __init__(self, graph, design):
        self.graph, self._design, self._count = graph, str(design), 0
        graph.watch_diagnostics()
        self.start()

    def start(self):
        self.graph.start(controller("robot1", design=self._design, share_file=""))
        self.graph.statuses.clear()
        self.graph.until(lambda: self.graph.statuses["robot1"])

    def restart(self):
        self.graph.fleet.children["/robot1/controller"].kill()
        self.graph.exit_status("/robot1/controller")
        self.wait(0.1)
        self.start()

    @property
    def owners(self):
        return self.graph.statuses["robot1"]["stopped_by"]

    def wait(self, seconds, each=None):
        end = time.monotonic() + seconds
        self.graph.until(lambda: time.monotonic() > end, each=each)

    def stays_stopped(self, each=None):
        def check():
            assert self.graph.statuses["robot1"]["stops"]
            return each and each()

        self.wait(0.5, check)

    def publisher(self, profile):
        made = self.graph.node.create_publisher(Bool, "/ccm/halt", profile)
        self.graph.until(made.get_subscription_count)
        return lambda is_stop: made.publish(Bool(data=is_stop)), made

    def run(self, *words, status=0):
        before, self._count = len(self.graph.log()), self._count + 1
        self.graph.start(Process(label := f"command {self._count}", (*CCM, *words)))
        assert self.graph.exit_status(label) == status, self.graph.log()
        return self.graph.log()[before:]


@pytest.mark.timed
def test_a_stop_is_heard_with_any_qos_and_only_its_publisher_ends_it(graph, saved):
    bench = Bench(graph, saved("three_agent"))
    heartbeat, _ = bench.publisher(10)
    for profile in (10, qos_profile_sensor_data, qos(endpoints.LATCHED)):
        say, _ = bench.publisher(profile)
        graph.until(lambda: bench.owners == "/observer on /ccm/halt", each=partial(say, True))
        bench.stays_stopped(partial(heartbeat, False))
        refusal = graph.call(endpoints.RESUME, "robot1")
        assert not refusal.success
        assert "/observer on /ccm/halt stands until that publishes false" in refusal.message
        graph.until(lambda: not bench.owners, each=partial(say, False))

    say, publisher = bench.publisher(10)
    graph.until(lambda: bench.owners, each=partial(say, True))
    graph.node.destroy_publisher(publisher)
    bench.stays_stopped(partial(heartbeat, False))
    say, _ = bench.publisher(10)
    graph.until(lambda: not bench.owners, each=partial(say, False))


@pytest.mark.slow
@pytest.mark.timed
def test_an_operator_ends_the_stop_of_a_publisher_only_once_that_has_gone(graph, saved):
    bench = Bench(graph, saved("three_agent"))
    say, publisher = bench.publisher(10)
    graph.until(lambda: bench.owners, each=partial(say, True))
    assert "once it has left the network, `ccm resume` ends" in bench.run("resume", status=1)
    graph.node.destroy_publisher(publisher)
    bench.restart()
    assert bench.owners == "/observer on /ccm/halt"
    said = bench.run("resume")
    assert "ended the stop by /observer on /ccm/halt, which has left" in said
    assert "robot1 is free to move" in said


@pytest.mark.slow
@pytest.mark.timed
def test_a_release_ends_a_protective_stop_and_a_publishers_false_does_not(graph, saved):
    folder = graph.folder / "home" / "ccm" / graph.environment["ROS_DOMAIN_ID"]
    folder.mkdir(parents=True)
    (folder / "robot1.json.stopped").write_text("protective")
    bench = Bench(graph, saved("three_agent"))
    say, _ = bench.publisher(10)
    graph.until(lambda: bench.owners, each=partial(say, True))
    graph.until(lambda: not bench.owners, each=partial(say, False))
    assert graph.statuses["robot1"]["hold"]
    release = partial(graph.publisher(endpoints.RELEASE).publish, Empty())
    graph.until(lambda: not graph.statuses["robot1"]["hold"], each=release)


@pytest.mark.slow
@pytest.mark.timed
def test_an_earlier_resume_does_not_end_a_stop_that_the_station_missed(graph, saved):
    graph.start(synthesis())
    bench = Bench(graph, saved("three_agent"))
    graph.call(endpoints.FLEET_STOP)
    graph.until(lambda: bench.owners == "/ccm/stop")
    graph.call(endpoints.FLEET_RESUME)
    graph.until(lambda: not bench.owners)
    station = graph.fleet.children["/ccm/synthesis"]
    client = graph.client(endpoints.FLEET_RESUME.name(), endpoints.FLEET_RESUME.type)
    station.send_signal(signal.SIGSTOP)
    try:
        late_resume = client.call_async(client.srv_type.Request())
        assert "no station answered" in bench.run("stop")
    finally:
        station.send_signal(signal.SIGCONT)
    graph.result(late_resume)
    bench.restart()
    bench.stays_stopped()
    assert bench.owners.startswith("ccm stop on ")
    assert graph.call(endpoints.FLEET_RESUME).success
    graph.until(lambda: not bench.owners)


@pytest.mark.slow
@pytest.mark.timed
def test_a_resume_ends_the_repeat_of_a_stop_whose_ledger_was_missed(graph, saved):
    graph.start(synthesis())
    bench = Bench(graph, saved("three_agent"))
    (say, _), ledgers = bench.publisher(10), graph.listen(endpoints.STOPS)
    graph.until(lambda: bench.owners, each=partial(say, True))
    # The station may start later than the robot.
    graph.until(lambda: any(r.made > r.ended for ledger in ledgers for r in ledger.records))
    assert not graph.call(endpoints.FLEET_RESUME).success
    (stop,) = reported_stops(graph.statuses["robot1"][REPORT_KEY])
    record = StopRecord(source=f"token {stop.source}", kind="fleet", owner="ccm stop", made=1)
    graph.publisher(endpoints.STOPS).publish(Stops(records=[record]))
    graph.until(lambda: graph.call(endpoints.FLEET_RESUME).success)
    graph.until(lambda: not bench.owners)
