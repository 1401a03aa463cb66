"""Memory by the minute over ten minutes of the three-agent fleet, with noise and pushes."""

import time
from collections.abc import Iterator

import psutil
from harness import describe_machine, table

from support.ros import scratch_graph

MINUTES = 10
LABELS = (
    "/robot1/controller",
    "/robot2/controller",
    "/robot3/controller",
    "/ccm/simulator",
    "/ccm/synthesis",
)


def samples() -> Iterator[tuple]:
    with scratch_graph() as graph:
        graph.watch_diagnostics()
        graph.start(
            *graph.processes({"noise": 0.001, "push_size": 0.5}, model="three_agent_moving")
        )
        graph.until_mode("robot2", "tracking")
        start = time.monotonic()
        for minute in range(MINUTES + 1):
            graph.until(lambda minute=minute: time.monotonic() >= start + 60 * minute, 70)
            sizes = (
                psutil.Process(graph.fleet.children[label].pid).memory_info().rss
                for label in LABELS
            )
            yield minute, *(f"{size / 1e6:.1f}" for size in sizes), graph.statuses["robot2"]["mode"]


if __name__ == "__main__":
    describe_machine()
    table("Resident MB", ("Minute", *LABELS, "robot2's mode"), samples())
