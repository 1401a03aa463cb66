"""The time to detect each fault of a base; and false alarms in Gazebo, with both cores busy."""

import math
import multiprocessing
import os

import yaml
from harness import EXAMPLES, describe_machine, table
from joblib import Parallel, delayed

from ccm_core import Design
from support.bases import network_with
from support.designs import solved_once
from support.faults import FAULTS, run_with_fault
from support.faulty_link import run_in_gazebo
from support.ros import scratch_graph

MODELS = ("convoy", "f1tenth")
STARTS = (0, 5)  # s: from the start, and at speed
SEEDS, SECONDS = range(5), 18
IN_GAZEBO = (
    ("turtlebot3_convoy", "dead encoders", 3),
    ("turtlebot3_convoy", "swapped motors", 3),
    ("f1tenth", "reversed odometry", 0),
    ("f1tenth", "y up", 0),
    ("f1tenth", "steering angle", 0),
    ("f1tenth", "twist in the world", 0),
)
ALARMS = ("as told", "it is told", "wrong way", "twist is set aside", "does not obey")


def design_of(model: str) -> str:
    return str(solved_once(model, EXAMPLES / f"{model}.yaml", "auto"))


def longest(seconds: list[float]) -> str:
    found = [each for each in seconds if each < math.inf]
    return f"{max(found):.1f} s" + "*" * (len(found) < len(seconds)) if found else "never"


def worst(fault: str) -> list[str]:
    row = [fault]
    for model in MODELS:
        keys = yaml.safe_load((EXAMPLES / f"{model}.yaml").read_text())
        network = network_with(keys | {"fleet": keys["fleet"] | {"count": 1}})
        runs = [
            run_with_fault(Design.load(design_of(model)), network, fault, start, SECONDS, seed=seed)
            for start in STARTS
            for seed in SEEDS
        ]
        row += [longest([r.noticed for r in runs]), longest([r.stopped for r in runs])]
        row.append(f"{max(r.off_path for r in runs):.2f} m")
    return row


def in_gazebo(model: str, fault: str, start: float) -> tuple:
    with scratch_graph() as graph:
        found = run_in_gazebo(graph, design_of(model), "robot2", fault, start, 20)
    stopped = "never" if found.stopped is None else f"{found.stopped:.1f} s"
    return model, fault, stopped, f"{found.off_path:.2f} m", f"{found.gap:.2f} m", found.status


def spin() -> None:
    while True:
        pass


def false_alarms(model: str) -> tuple:
    loads = [multiprocessing.Process(target=spin, daemon=True) for _ in range(os.cpu_count() or 1)]
    for load in loads:
        load.start()
    try:
        with scratch_graph() as graph:
            found = run_in_gazebo(graph, design_of(model), "robot2", "none", 0, 35)
            alarms = [line for line in graph.log().splitlines() if any(a in line for a in ALARMS)]
    finally:
        for load in loads:
            load.kill()
    return model, len(alarms), f"{found.off_path:.3f} m", alarms[:1]


if __name__ == "__main__":
    describe_machine()
    for name in MODELS:
        design_of(name)
    header = ("Model", "Fault", "Stopped after", "Off the path", "Least gap", "Status")
    table("In Gazebo", header, (in_gazebo(*case) for case in IN_GAZEBO))
    header = ("Model", "Alarms in the log", "Off the path", "The first")
    table("No fault, 35 s under load", header, map(false_alarms, ("turtlebot3_convoy", "f1tenth")))
    header = (f"{m}: {column}" for m in MODELS for column in ("noticed", "stopped", "off the path"))
    rows = Parallel(2, return_as="generator")(map(delayed(worst), FAULTS))
    table("The worst over the runs; * if not in all", ("Fault", *header), rows)
