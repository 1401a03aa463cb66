"""The controller node over real DDS: latency, 500 Hz, and fleets of 3 and 40. About 5 minutes."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from harness import ROOT, describe_machine, table
from rclpy.impl.implementation_singleton import rclpy_implementation

from ccm._fleet.process import Process
from ccm_core import Design
from ccm_core.internal import content_of, endpoints
from ccm_core.internal.ros import nanoseconds, qos, stamp_of
from ccm_msgs.msg import AgentState, Command, Measurement, Reference
from ccm_synthesis import synthesize
from support.models import ANDRIEU_PRIEUR, BOX, COUPLED_X, fleet
from support.ros import Graph, controller, scratch_graph

DESIGN = ROOT / "test/data/three_agent.json"
FLEETS, TICKS, TICK_SECONDS = (3, 40), 160, 0.25


class Driver:
    """robot2's plant, planner and neighbours. It waits with no executor, to add little itself."""

    def __init__(self, graph: Graph) -> None:
        topics = (
            (endpoints.REFERENCE, "robot2"),
            (endpoints.STATE, "robot1"),
            (endpoints.STATE, "robot3"),
            (endpoints.MEASUREMENT, "robot2"),
        )
        self.publishers = [graph.publisher(*pair) for pair in topics]
        self.answers = graph.node.create_subscription(
            Command, "/robot2/command", lambda _: None, qos(endpoints.RELIABLE)
        )
        graph.node.create_subscription(
            AgentState, "/robot2/state", lambda _: None, qos(endpoints.LATEST)
        )
        graph.until(
            lambda: all(publisher.get_subscription_count() for publisher in self.publishers)
        )
        self.wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, graph.node.context.handle)
        self.design_id = content_of(Design.load(DESIGN)).design_id

    def run(self, rate: float, seconds: float) -> np.ndarray:
        """Microseconds from each measurement to its command; NaN if that missed the next tick."""
        latencies, zeros, start = [], [0.0] * 3, time.perf_counter()
        for tick in range(int(rate * seconds)):
            stamp, state = stamp_of(time.time_ns()), [2 * np.cos(tick / rate), 1.0, 2.0]
            self.publishers[0].publish(Reference(stamp=stamp, state=zeros))
            for publisher in self.publishers[1:3]:
                publisher.publish(
                    AgentState(stamp=stamp, design_id=self.design_id, state=state, reference=zeros)
                )
            measurement = Measurement(stamp=stamp, state=state)
            time.sleep(max(0.0, start + (tick + 0.5) / rate - time.perf_counter()))
            sent = time.perf_counter()
            self.publishers[3].publish(measurement)
            is_answered = self.wait_for(nanoseconds(stamp), sent + 1 / rate)
            latencies.append((time.perf_counter() - sent) * 1e6 if is_answered else np.nan)
            time.sleep(max(0.0, start + (tick + 1) / rate - time.perf_counter()))
        return np.array(latencies)

    def wait_for(self, stamp: int, deadline: float) -> bool:
        while (left := deadline - time.perf_counter()) > 0:
            self.wait_set.clear_entities()
            self.wait_set.add_subscription(self.answers.handle)
            self.wait_set.wait(int(left * 1e9))
            taken = self.answers.handle.take_message(Command, False)
            if taken and nanoseconds(taken[0].stamp) == stamp and taken[0].mode == Command.TRACKING:
                return True
        return False


def beside_an_echo() -> Iterator[tuple]:
    echo = Process("node", (sys.executable, str(Path(__file__).with_name("echo_node.py"))))
    for rate in (100, 500):
        medians = []
        for label, node in (
            ("bare echo", echo),
            ("controller", controller("robot2", design=str(DESIGN))),
        ):
            with scratch_graph() as graph:
                graph.start(node)
                driver = Driver(graph)
                process = psutil.Process(graph.fleet.children[node.label].pid)
                driver.run(rate, 2)
                process.cpu_percent()
                latencies = driver.run(rate, 15)
                load, memory = process.cpu_percent(), process.memory_info().rss / 1e6
            median, tail = np.nanpercentile(latencies, [50, 99])
            medians.append(median)
            answered = 100 * np.isfinite(latencies).mean()
            yield (
                rate,
                label,
                f"{median:.0f}",
                f"{median / medians[0]:.2f}",
                f"{tail:.0f}",
                f"{answered:.1f}%",
                f"{load:.0f}%",
                f"{memory:.0f}",
            )


def by_fleet_size() -> Iterator[tuple]:
    """robot2 in a whole fleet, stepped slowly enough for two cores to carry 40 controllers.

    Both fleets get the same pace and the same DDS profile, so only their size differs.
    """
    moving = {"initial": {"x": 1}, "reference": {"inputs": {"u": "0.3*sin(t + i)"}}}
    for count in FLEETS:
        with scratch_graph(max(FLEETS) + 3) as graph:
            design = graph.folder / "fleet.json"
            model = fleet(ANDRIEU_PRIEUR | {"x": COUPLED_X}, count=count, region=BOX, fleet=moving)
            synthesize(model).save(design)
            graph.start(*graph.processes(design=str(design), lockstep=True))
            process = psutil.Process(graph.fleet.children["/robot2/controller"].pid)
            seconds, steps = paced_ticks(graph, process)
            yield (
                count,
                len(graph.topics_of("controller", "/robot2")),
                f"{np.median(steps) * 1e6:.0f}",
                f"{seconds / TICKS * 1e3:.1f}",
                f"{process.memory_info().rss / 1e6:.0f}",
            )


def paced_ticks(graph: Graph, process: psutil.Process) -> tuple[float, list[float]]:
    """The process's CPU seconds over `TICKS` ticks, and the step times that robot2 reports."""
    commands = graph.listen(endpoints.COMMAND, "robot2")
    graph.watch_diagnostics()
    graph.until(lambda: commands and nanoseconds(commands[-1].stamp) >= 5 * 10**8, 300)
    graph.call(endpoints.PAUSE)
    stepper = graph.client(endpoints.STEP.name(), endpoints.STEP.type)
    before, steps = sum(process.cpu_times()[:2]), []
    for _ in range(TICKS):
        due = time.monotonic() + TICK_SECONDS
        graph.result(stepper.call_async(stepper.srv_type.Request()))
        graph.until(lambda due=due: time.monotonic() >= due)
        steps.append(float(graph.statuses["robot2"]["step_time"]))
    return sum(process.cpu_times()[:2]) - before, steps


def main() -> None:
    describe_machine()
    table(
        "Measurement to command (microseconds)",
        ("Hz", "Node", "Median", "Ratio", "99%", "Within a period", "CPU", "MB"),
        beside_an_echo(),
    )
    table(
        "robot2's cost",
        ("Controllers", "Subscriptions", "Step (us)", "CPU a tick (ms)", "MB"),
        by_fleet_size(),
    )


if __name__ == "__main__":
    main()
