"""Seeded runs of the convoy with events, faults, restarts, stops and a bad network, all at once."""

import math
import random
from dataclasses import dataclass, field

from ccm_core.internal import Mode
from ccm_sim.internal import read_events
from support.bases import alarm_of
from support.faults import DISOBEDIENT, WRONG_TWISTS, Wiring
from support.mishaps import MOST_OFF_PATH, Trial, random_events, run_convoy

LOSS = 0.3
MOST_OFF_PATH_WITH_A_FAULT = 0.3
_OPERATORS = ("first operator", "second operator", "e-stop")
_LATEST_STOP = 1.0  # s, the most by which an operator's message is delayed
_BRAKING = 1.0  # s, within which a stopped robot's command is zero
_AFTERMATH = 4.0  # s after a block, in which an alarm is not false


@dataclass
class BadDay:
    """What one seed draws, and what was seen."""

    seed: int
    kind: str = "differential"
    fault: str = ""
    must_hold: bool = False
    power_cycles: bool = False
    restarts: bool = False
    stop: tuple = ()
    """From when until when an operator's stop must keep every robot still."""
    false_alarms: set = field(default_factory=set)
    moved_while_stopped: bool = False
    trial: Trial | None = None

    def __post_init__(self):
        self._draw = draw = random.Random(f"bad day {self.seed}")
        self.events, self.must_hold = random_events(self.seed)
        self._script, self._wiring, self._alarms = [], None, {}
        # A resume would accept a large jump, so those runs get no more operators.
        may_resume = not (self.must_hold and self.events[-1].startswith("jump"))
        self._blocks = [e.split() for e in self.events if e.startswith("block")]
        for _, _, _, start, _, span in self._blocks:
            if may_resume and float(span) > 3:
                self.events.append(f"resume at {float(start) + float(span) + 2:.2f}")
        if may_resume and draw.random() < 0.3:
            self._add_operators(draw.uniform(2, 8), draw.uniform(3, 6))
        robot, time, chance = f"robot{draw.randint(1, 3)}", draw.uniform(2, 6), draw.random()
        if chance < 0.3:
            self.fault = draw.choice([*DISOBEDIENT, *WRONG_TWISTS])
            self._wiring = Wiring(robot, self.fault, time)
            if self.fault in DISOBEDIENT:
                self.must_hold = True
                self._last_until(max(time, *self._ends()) + 4)
        elif chance < 0.4:
            self.power_cycles = self.must_hold = True
            self.events += [
                f"silence {robot} at {time:.2f} for 2",
                f"reset {robot} at {time + 1.9:.2f}",
            ]
            self._script.append((time + 1.95, lambda fleet: fleet.restart_robot(robot)))
        elif chance < 0.55:
            self.restarts = True
            self.events.append(f"silence {robot} at {time:.2f} for 1")
            self._script.append((time + 0.9, lambda fleet: fleet.restart_robot(robot)))
        self._script.sort(key=lambda entry: entry[0])

    def _add_operators(self, start, span):
        """A resume just before a stop, which may overtake it; and an e-stop's idle heartbeat."""
        first, second, box = _OPERATORS
        end = min(
            start + span, *(time for time in self._ends("stop", "resume") if time > start), math.inf
        )
        self.stop = start + _LATEST_STOP + _BRAKING, end
        self._script += [
            (start - 0.5, lambda fleet: fleet.stop(second)),
            (start - 0.05, lambda fleet: fleet.resume(second)),
            (start, lambda fleet: fleet.stop(first)),
            *((start + k / 2, lambda fleet: fleet.publish_halt(box, False)) for k in range(6)),
            (start + span, lambda fleet: fleet.resume(first)),
        ]
        self._last_until(start + span)

    def _ends(self, *kinds):
        events = read_events("; ".join(self.events), [f"robot{i}" for i in (1, 2, 3)])
        ends = [event.end for event in events if event.kind in kinds or not kinds]
        return [*ends, self._script[-1][0] if self._script else 0.0]

    def _last_until(self, time):
        """A run goes on for as long as it has events, so add one that does nothing."""
        self.events.append(f"jump robot1 at {time:.2f} by 0")

    def _delay(self, sender, _):
        if sender in _OPERATORS:
            return self._draw.uniform(0, _LATEST_STOP)
        return self._draw.uniform(0, 0.2 if self._draw.random() < 0.2 else 0.04)

    def _is_healthy(self, robot, time):
        wiring = self._wiring
        return not (wiring and wiring.robot == robot and time >= wiring.start) and not any(
            name == robot and float(start) <= time <= float(start) + float(span) + _AFTERMATH
            for _, name, _, start, _, span in self._blocks
        )

    def _before_tick(self, fleet, time):
        fleet.delay = self._delay
        while self._script and self._script[0][0] <= time:
            self._script.pop(0)[1](fleet)
        if self._wiring:
            self._wiring(fleet, time)
        for name in fleet.world.odometry:
            supervisor = fleet.robots[name].supervisor
            if self.stop and self.stop[0] < time < self.stop[1]:
                last = supervisor.last
                speeds = (v for f, v in last.command.items() if f != "curvature")
                self.moved_while_stopped |= last.mode != Mode.STOPPED or any(speeds)
            alarm = alarm_of(supervisor) or "stalled" * supervisor._driver.check.stall.is_stalled
            before, self._alarms[name] = self._alarms.get(name), alarm
            if self._alarms[name] and not before and self._is_healthy(name, time):
                self.false_alarms.add((name, round(time, 1), self._alarms[name][:60]))

    def run(self):
        self.trial = run_convoy(
            self.events, self.seed, LOSS, kind=self.kind, each=self._before_tick
        )
        return self

    @property
    def passes(self):
        is_faulty = self.fault in DISOBEDIENT
        most = MOST_OFF_PATH_WITH_A_FAULT if is_faulty else MOST_OFF_PATH
        is_quiet = not (self.false_alarms or self.moved_while_stopped)
        return is_quiet and self.trial.passes(self.must_hold, most)
