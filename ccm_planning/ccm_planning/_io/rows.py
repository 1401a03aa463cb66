"""An agent's rows, from whichever kind of file holds them."""

import numpy as np

from ccm_model.internal import Agent, Network
from ccm_planning._common.types import LiveReference, Samples
from ccm_planning._io.cache import once
from ccm_planning._io.formats import FORMATS


def rows_of(network: Network, agent: Agent) -> Samples:
    """Read an agent's rows. Agents of one type that take the same rows get the same object."""
    if isinstance(agent.reference, LiveReference):
        return agent.reference.rows
    origin = agent.reference.file or ""
    text = network.files[origin]
    reader = once(network, origin, "format", lambda: next(k for k in FORMATS if k.recognises(text)))
    key = agent.name, agent.kind.type, agent.reference.choice
    with np.errstate(all="ignore"):
        return once(network, origin, key, lambda: reader.read(text, origin, agent, network))
