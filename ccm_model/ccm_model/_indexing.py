"""The network's states, inputs and disturbances as vectors."""

from ccm_core.internal import slices
from ccm_model._network import Network


class Indexing:
    """Where each agent's states, inputs and disturbances are in the network's vectors."""

    def __init__(self, network: Network) -> None:
        self.states, self.inputs, self.disturbances = (
            slices({name: len(getattr(a.kind.type, group)) for name, a in network.agents.items()})
            for group in ("states", "inputs", "disturbances")
        )
        self.counts = [
            next(reversed(s.values())).stop for s in (self.states, self.inputs, self.disturbances)
        ]
