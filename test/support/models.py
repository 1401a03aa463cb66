"""Small models, written briefly."""

import numpy as np

ANDRIEU_PRIEUR = {"x": "-x + z", "y": "x^2 - y - 2*x*z + z", "z": "-y + u"}
COUPLED_X = "-x + z - 0.001*(x - neighbour_sum(other.x))"
BOX = {"x": [-5, 5], "y": [-30, 30], "z": [-10, 10]}


def fleet(dynamics, rate=0.5, count=1, topology="path", inputs=("u",), fleet=None, **keys):
    """A fleet of one type. Other keywords are keys of the type."""
    from ccm_synthesis.internal import Model

    kind = {"states": list(dynamics), "inputs": list(inputs), "dynamics": dynamics, **keys}
    members = {"type": "t", "count": count, "topology": topology, **(fleet or {})}
    return Model(rate=rate, types={"t": kind}, fleet=members)


def cubic_chain(count, all_differ=False):
    spread = {"damping": "1 + 0.2*sin(i)", "k": {"from": 0.005, "to": 0.015}}
    return fleet(
        {"x": "-damping*x - x^3 + y^2 + k*neighbour_sum(other.x^3 - x^3)", "y": "u"},
        count=count,
        parameters={"damping": 1, "k": 0.01},
        region={"x": [-5, 5], "y": [-5, 5]},
        fleet={"initial": {"x": 1, "y": 1}, "parameters": spread if all_differ else {}},
    )


def largest_error(run, row=-1):
    return max(np.abs(t.states[row] - t.references[row]).max() for t in run.agents.values())
