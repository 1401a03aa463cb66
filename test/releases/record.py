"""Records this checkout as a release: `python test/releases/record.py NAME`.

Run it once, on the released commit. A record is never written again.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))

from ccm_core import Design
from ccm_core.internal import content_of, endpoints
from ccm_node_controller import Controller
from ccm_sim import simulate
from ccm_station.internal import load_bag
from support.commands import ccm_process
from support.released import ROOT, interface, nodes
from support.ros import scratch_graph, synthesis

DESIGNS = {
    "three_agent_moving": "rho",
    "starter": "decentralized",
    "platoon": "rho",
    "diff_drive_trip": "rho",
    "platoon_formation": "neighbour",
    "convoy": "auto",
    "ackermann": "auto",
}
DEMOS = ("three_agent_moving", "diff_drive_trip", "convoy")
SIMULATIONS = {"three_agent_moving": "none", "platoon_formation": "random"}
DISCOVERY_SECONDS = 5


def live_nodes():
    for case in nodes.CASES:
        with scratch_graph() as graph:
            node = nodes.LiveNode(graph, case)
            time.sleep(DISCOVERY_SECONDS)
            yield case, node.survey()


def steps(path):
    """Control steps of the first two robots near their references; the last hears nobody."""
    design, random = Design.load(path), np.random.default_rng(0)
    tracks = simulate(design, 4, period=design.max_period).agents
    for agent in design.agents[:2]:
        controller = Controller(design, agent)
        for size, heard in ((0.01, controller.neighbours), (0.1, controller.neighbours), (0.1, ())):
            references = {name: tracks[name].references[-1].round(4) for name in (agent, *heard)}
            states = {
                name: (x + random.uniform(-size, size, len(x))).round(4)
                for name, x in references.items()
            }
            feedforward = random.uniform(-0.01, 0.01, len(tracks[agent].input_names)).round(4)
            given = {"states": states, "references": references, "feedforward": feedforward}
            controller.reset()
            found = controller.step(**given)
            report = {"energy": controller.report.energy, "proved": controller.report.proved}
            yield {"agent": agent, "given": given, "input": found, **report}


def results(path):
    return {
        "design_id": content_of(Design.load(path)).design_id,
        "max_period": Design.load(path).max_period,
        "verdict": json.loads(ccm_process("verify", path, "--json").stdout),
        "steps": list(steps(path)),
    }


def save_share(design, path):
    """As a robot's own node saves it, with the file that marks a stop."""
    with scratch_graph() as graph:
        graph.start(
            synthesis(design=str(design)),
            nodes.ros2_run("ccm_node_controller", "controller", share_file=path),
        )
        graph.until(path.exists)
        graph.call(endpoints.STOP, "robot1")


def write(path, entries):
    """One line for each fact or step, so that a record can be read and searched."""

    def text(value, depth):
        if depth == 3 or not (value and isinstance(value, dict | list)):
            return json.dumps(value, default=np.ndarray.tolist)
        if isinstance(value, dict):
            brackets, parts = (
                "{}",
                [f"{json.dumps(k)}: {text(v, depth + 1)}" for k, v in value.items()],
            )
        else:
            brackets, parts = "[]", [text(entry, depth + 1) for entry in value]
        lines = ",\n".join(" " * (depth + 1) + part for part in parts)
        return f"{brackets[0]}\n{lines}\n{' ' * depth}{brackets[1]}"

    path.write_text(text(entries, 0) + "\n")


def record(release):
    for folder in ("designs", "shares", "demos", "bags_as_read", "simulations"):
        (release / folder).mkdir(parents=True)
    designs = {name: release / "designs" / f"{name}.json" for name in DESIGNS}
    for name, gain in DESIGNS.items():
        ccm_process("synthesize", name, "--gain", gain, "-o", designs[name])
    for name in DEMOS:
        outputs = ("--csv", release / "demos" / f"{name}.csv", "--record", release / "demos" / name)
        ccm_process("demo", "--design", designs[name], "--lockstep", "--duration", 0.2, *outputs)
        load_bag(outputs[-1]).save_csv(release / "bags_as_read" / f"{name}.csv")
        save_share(designs[name], release / "shares" / f"{name}.json")
    for name, disturbance in SIMULATIONS.items():
        csv = release / "simulations" / f"{name}.{disturbance}.csv"
        ccm_process(
            "simulate", designs[name], "--duration", 0.3, "--disturbance", disturbance, "--csv", csv
        )
    paths = [*designs.values(), *sorted((ROOT / "test" / "data").glob("*.json"))]
    write(release / "results.json", {str(p.relative_to(ROOT)): results(p) for p in paths})
    write(release / "nodes.json", dict(live_nodes()))
    write(release / "interface.json", interface.survey())


if __name__ == "__main__":
    record(ROOT / "test" / "releases" / sys.argv[1])
