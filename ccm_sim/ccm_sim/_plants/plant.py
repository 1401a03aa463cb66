"""What the simulator node needs of a plant."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from ccm_core import InputError
from ccm_core.internal import TWIST_FIELDS, Array
from ccm_model.internal import Network
from ccm_sim._settings import SimulatorSettings


class Plant(ABC):
    """The true motion of a fleet. A command lasts until the next.

    `World` adds the sensors and the pushes.
    """

    states: Array
    """The whole network's vector, as `Indexing` orders it. It is updated in place."""

    @abstractmethod
    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        """Raise an `InputError` for a model or a setting that this plant cannot run."""

    @abstractmethod
    def restart(self) -> None:
        """Return to t = 0 and the initial states, with no command."""

    @abstractmethod
    def set_input(self, agent: str, values: Sequence[float]) -> None:
        """The command of an agent with no `cmd_vel`."""

    @abstractmethod
    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        """The command of an agent with a `cmd_vel`, by field: `linear_x` and so on."""

    def rates(self) -> Array:
        """How fast the states change, if the plant can tell."""
        return 0 * self.states

    def brake(self, agent: str) -> None:
        """Stop an agent with a `cmd_vel`, whose commands have ceased."""
        self.set_twist(agent, dict.fromkeys(TWIST_FIELDS, 0.0))

    @abstractmethod
    def displace(self, agent: str, offset: Array) -> None:
        """Add to an agent's state at once."""

    def block(self, agent: str, is_blocked: bool) -> None:
        """Keep a robot from moving. Only a plant of realistic bases must have this."""
        raise InputError(f"this plant cannot block {agent}")

    @abstractmethod
    def advance(self, time: float) -> None:
        """Move on to this many seconds from the start."""
