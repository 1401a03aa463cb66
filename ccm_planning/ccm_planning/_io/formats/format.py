"""The interface of a reader for one kind of reference file."""

from abc import ABC, abstractmethod

from ccm_model.internal import Agent, Network
from ccm_planning._common.types import Samples


class ReferenceFormat(ABC):
    """A format only reads rows. The later stages are the same for every format."""

    @abstractmethod
    def recognises(self, text: str) -> bool: ...

    @abstractmethod
    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        """Raise an `InputError` that starts with `origin` and the line, if the file is bad."""
