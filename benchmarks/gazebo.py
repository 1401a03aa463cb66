"""The fleets in real Gazebo: tracking, the bases' lag and delay, stopping, and the mirror."""

import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml
from harness import EXAMPLES, describe_machine, table

from ccm._gazebo.finding import find_gazebo
from ccm_core.internal import endpoints
from ccm_core.internal.ros import nanoseconds
from ccm_station.internal import load_csv
from support.bases import position_errors
from support.commands import ccm, ccm_process
from support.designs import solved_once
from support.gazebo import Body, start_fleet
from support.ros import scratch_graph

BASES = ("turtlebot3_convoy", "f1tenth")
SECONDS, UNDER_WAY, AT_REST = 20, 3, 0.005


def design_of(model: str) -> str:
    return str(solved_once(model, EXAMPLES / f"{model}.yaml", "auto"))


def drive(model: str, backend: str) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        csv, bag = Path(folder, "run.csv"), Path(folder, "bag")
        options = ("--backend", backend, "--duration", SECONDS, "--csv", csv, "--record", bag)
        ccm_process("demo", "--design", design_of(model), *options)
        run = load_csv(csv)
        sheets = yaml.safe_load(ccm("identify", bag).stdout)["types"].values()
    errors = 1000 * np.max([position_errors(track) for track in run.agents.values()], axis=0)
    found = np.array([(sheet["base"]["lag"], sheet["delay"]) for sheet in sheets])
    ranges = (f"{own.min():.3f} to {own.max():.3f} s" for own in found.T)
    return f"{errors.max():.1f} mm", f"{errors[run.times >= UNDER_WAY].max():.1f} mm", *ranges


def stop(model: str) -> tuple[str, ...]:
    with scratch_graph() as graph:
        body, clock = Body(graph, "robot1"), graph.listen(endpoints.CLOCK)
        start_fleet(graph, design=design_of(model), duration=float(SECONDS))
        graph.until(lambda: clock and clock[-1].clock.sec >= 5)
        speed, time, place = body.speed(), body.time(), body.place()
        (controller := graph.fleet.children["/robot1/controller"]).send_signal(signal.SIGSTOP)
        graph.until(lambda: body.speed() < AT_REST)
        seconds, metres = body.time() - time, np.linalg.norm(body.place() - place)
        controller.kill()
    return f"{speed:.2f} m/s", f"{seconds:.2f} s", f"{metres:.2f} m"


def mirror() -> Iterator[tuple[str, str]]:
    gaps = []
    with scratch_graph() as graph:
        bodies = {name: Body(graph, name) for name in ("robot1", "robot2", "robot3")}
        states = {name: graph.listen(endpoints.MEASUREMENT, name) for name in bodies}

        def compare() -> None:
            for name, body in bodies.items():
                if body.heard and states[name]:
                    last = states[name][-1]
                    gap = np.linalg.norm(body.place() - last.state)
                    gaps.append((nanoseconds(last.stamp) / 1e9, gap))

        start_fleet(graph, design=design_of("three_agent"), duration=6.0)
        graph.until(graph.fleet.ended, each=compare)
    times, sizes = np.transpose(gaps)
    for since in (0, 0.5, 1):
        yield f"{since} s", f"{sizes[times > since].max():.3f} m"


if __name__ == "__main__":
    describe_machine()
    print(find_gazebo())
    table(
        "Tracking, and what `ccm identify` finds",
        ("Model", "Plant", "Largest error", f"After {UNDER_WAY} s", "Lag", "Delay"),
        ((m, backend, *drive(m, backend)) for m in BASES for backend in ("gazebo", "base")),
    )
    table(
        "A frozen controller",
        ("Model", "Speed", "At rest after", "Distance"),
        ((model, *stop(model)) for model in BASES),
    )
    table("The three agents' balls", ("After", "Largest gap to the state"), mirror())
