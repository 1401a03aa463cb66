"""What a controller reports of itself, and the running figures behind that."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

from ccm_core.internal import Mode

_WINDOW = 100  # recent steps over which the figures are taken


@dataclass(frozen=True)
class Status:
    mode: Mode
    reason: str
    proved: bool
    design_id: str
    energy: float
    measured_rate: float
    period: float
    step_time: float
    longest_step_time: float
    neighbour_ages: dict[str, float]
    dropped: int
    refused_share: str
    set_aside: int
    """Measurements that the robot's own motion could not explain."""
    delay: float
    """In s: the delay that is compensated by prediction."""
    position_error: float
    """For a robot with odometry; otherwise NaN."""
    stops: tuple[str, ...]
    hold: str
    """What tripped the protective stop, while one is latched."""
    waits_for: str
    """The robot for which the plan has slowed or halted, which may be this one."""
    progress: float
    """NaN with no plan."""
    unchecked: tuple[str, ...] = ()
    """Neighbours that it does not hear, and that `proved` takes to be tracking in their regions."""
    restless: str = ""
    """Why a robot that ought to be at rest is not brought there, if it is not."""


class StepStatistics:
    def __init__(self) -> None:
        self._steps: deque[tuple[int, float, float]] = deque(maxlen=_WINDOW)

    def add(self, stamp: int, energy: float, seconds: float) -> None:
        if self._steps and stamp <= self._steps[-1][0]:
            self._steps.clear()
        self._steps.append((stamp, energy, seconds))

    def period(self) -> float:
        """The usual time between measurements, by their stamps; NaN until there are enough."""
        stamps = [stamp for stamp, _, _ in self._steps]
        gaps = [later - earlier for earlier, later in zip(stamps, stamps[1:], strict=False)]
        return median(gaps) * 1e-9 if len(gaps) >= 5 else math.nan

    def measured_rate(self) -> float:
        """How fast the square root of the robot's own energy fell over the recent steps."""
        if len(self._steps) < 2 or min(self._steps[0][1], self._steps[-1][1]) <= 0:
            return math.nan
        (start, first, _), (end, last, _) = self._steps[0], self._steps[-1]
        return (math.log(first) - math.log(last)) / (2e-9 * (end - start))

    def step_times(self) -> tuple[float, float]:
        """The median and the longest."""
        seconds = [step[2] for step in self._steps] or [math.nan]
        return median(seconds), max(seconds)
