"""What a kind of reference file must give."""

from abc import ABC, abstractmethod

from ccm_model.internal import Agent, Network, Samples


class ReferenceFormat(ABC):
    """It only reads. Timing, interpolation and the missing states are the same for every kind."""

    @abstractmethod
    def recognises(self, text: str) -> bool: ...

    @abstractmethod
    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        """Raise an `InputError` that starts with `origin` and the line, if the file is bad."""
