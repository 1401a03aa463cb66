"""The last step before a design is given out: robots load it, and run it in their regions."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccm_core import CcmError, RunError
from ccm_core.internal import Array, DesignData, Field, Law, Share, size_limits
from ccm_model.internal import Agent, Network
from ccm_node_controller.internal import controller_for
from ccm_synthesis._timing.linearisation import search_box

_POINTS = 6  # references at which each law is run
_ERROR = 0.01  # of each range, by which the states are off them
_TOLERANCE = 1e-6  # relative, of an input that should equal the reference's


def tried_out(content: DesignData, network: Network) -> DesignData:
    """The design as it is read back from its text. Raises `RunError` if a robot cannot use it."""
    members = content.members
    examples = {
        (member.law, frozenset(members[other].law for other in member.neighbours)): name
        for name, member in members.items()
    }
    try:
        if len((text := content.to_text()).encode()) > size_limits.DESIGN_BYTES:
            raise RunError("it is over the limit on the size of a design")
        loaded = DesignData.from_text(text, "the new design")
        for name in examples.values():
            sent = Field.parse(json.dumps(loaded.share(name).to_json()), f"the share of {name}")
            _run(Share.from_json(sent), network)
    except CcmError as error:
        raise RunError(
            f"{network.name} has a proof, but a robot could not use the design, so it is not given "
            f"out: {error}. This is a bug in ccm and no fault of the model; please report it"
        ) from None
    return loaded


def _references(agent: Agent, law: Law, random: np.random.Generator) -> Iterator[Array]:
    """States well inside the region of one gear."""
    low, high = np.where(
        np.isfinite(law.metric.region).T, np.transpose(law.metric.region), search_box(agent)
    )
    for _ in range(_POINTS):
        yield low + (high - low) * random.uniform(0.15, 0.85, len(low))


def _run(share: Share, network: Network) -> None:
    """Each step must give an input, and on the reference that must be the reference's own."""
    controller, random = controller_for(replace(share, guidance=None)), np.random.default_rng(0)
    agents = {name: network.agents[name] for name in (share.agent, *share.gains)}
    boxes = {name: search_box(agent) for name, agent in agents.items()}
    low, high = np.clip(np.reshape(share.law.input_limits, (-1, 2)), -1e100, 1e100).T
    middle, half = (low + high) / 2, np.where(high - low < 1e100, (high - low) / 2, 1.0)
    for law in filter(None, (share.law, share.law.reverse)):
        for reference in _references(agents[share.agent], law, random):
            references = {name: random.uniform(*box) for name, box in boxes.items()}
            references[share.agent] = reference
            feedforward = middle + half * random.uniform(-0.5, 0.5, len(half))
            inputs = controller.step(references, references, feedforward)
            if not (np.abs(inputs - feedforward) <= _TOLERANCE * (half + np.abs(middle))).all():
                raise RunError(f"{share.agent} has feedback on its reference {reference.tolist()}")
            errors = {
                n: _ERROR * (b - a) * random.uniform(-1, 1, len(a)) for n, (a, b) in boxes.items()
            }
            states = {name: references[name] + errors[name] for name in boxes}
            controller.step(states, references, feedforward)
