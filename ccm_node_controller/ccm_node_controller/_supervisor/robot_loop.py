"""When a robot decides, and what it then sends. The node and the virtual fleet both run this."""

import math
from collections.abc import Callable, Mapping

from ccm_core.internal import (
    ECHO_SECONDS,
    Allegiance,
    Plan,
    ProgressReport,
    Station,
    Values,
    unknown_name,
)
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._estimation.stamp_filter import DROPPED, FRESH
from ccm_node_controller._quirks.adapter import DriverAdapter
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.command import Decision
from ccm_node_controller._supervisor.machine import StopScope
from ccm_node_controller._supervisor.supervisor import Supervisor
from ccm_node_controller._tracking.neighbours import Announcement

WATCH_SECONDS = 0.05  # between calls of `RobotLoop.watch`


class RobotLoop:
    """Each measurement triggers a command. In lockstep that waits for the rest of the tick."""

    def __init__(
        self,
        supervisor: Supervisor,
        clock: Callable[[], float],
        wall_clock: Callable[[], float],
        send_command: Callable[[Decision, ProgressReport | None, float], None],
        announce: Callable[[Announcement], None],
    ) -> None:
        """`send_command` is also given the report for the station, and the time of the decision."""
        self.supervisor, self._clock, self._wall_clock = supervisor, clock, wall_clock
        self._send_command, self._announce = send_command, announce
        self._adapter = DriverAdapter(supervisor, lambda why: supervisor.trip(Cause.POSE_JUMP(why)))
        self._said: Announcement | None = None
        self._report: ProgressReport | None = None
        self._owed_since: float | None = None
        """Since when, by the wall clock, the latest tick has awaited its command."""
        self._allegiance = Allegiance[Callable[[], None]]()
        self._echoed: dict[tuple[str, ...], float] = {}

    def on_measurement(self, stamp: int, state: Values) -> None:
        now = self._clock()
        self._measured(stamp, self.supervisor.hear_measurement(stamp, state, now), now)

    def on_odometry(self, stamp: int, fields: Mapping[str, float], frame: str, age: float) -> None:
        now = self._clock()
        fields = self._adapter.odometry(fields, now)
        self._measured(stamp, self.supervisor.hear_odometry(stamp, fields, frame, now, age), now)

    def on_pose(self, fix: Fix, age: float) -> None:
        now = self._clock()
        if locator := self.supervisor.locator:
            fix = self._adapter.fix(
                fix, locator.frames.relation(fix.frame, locator.settings.frame), now
            )
        self._measured(fix.stamp, self.supervisor.hear_pose(fix, now, age), now)

    def on_station(self, node: Station) -> Station | None:
        """Returns the echo to send, by which the stations learn whom this robot keeps to."""
        allegiance, now, agent = self._allegiance, self._wall_clock(), self.supervisor.agent
        if adopt := allegiance.hear(node, now):
            adopt()
        if isinstance(lacking := allegiance.model_without(agent, now), Station):
            names = unknown_name("robot", agent, lacking.robots)
            self.supervisor.exclusion = Cause.NOT_IN_MODEL(lacking.model, names)
        elif lacking:  # so it stays excluded when the station has gone
            self.supervisor.exclusion = None
        is_due = now - self._echoed.get(tuple(node.roles), -math.inf) >= ECHO_SECONDS
        if node not in allegiance.holders(now) or not (is_due or allegiance.rivals(now)):
            return None
        self._echoed[tuple(node.roles)] = now
        return node._replace(robots=(), robot=agent)

    def on_share(self, station: str, adopt: Callable[[], None]) -> None:
        """Call `adopt` now, or else if that station ever takes over."""
        if self._allegiance.offer(station, adopt, self._wall_clock()):
            adopt()

    def stations(self) -> tuple[str, str]:
        """The station that the robot keeps to, and any other that it hears."""
        now = self._wall_clock()
        own, other = (
            str(min(nodes, key=lambda node: node.key[1:], default=""))
            for nodes in (self._allegiance.holders(now), self._allegiance.rivals(now))
        )
        return own, other if own else ""

    def on_reference(
        self, stamp: int, state: Values, inputs: Values, plan: Plan | None, station: str = ""
    ) -> None:
        if not self._allegiance.obeys(station, self._wall_clock()):
            return
        self.supervisor.hear_reference(stamp, state, inputs, now := self._clock(), plan)
        if self._owed_since is not None:
            self._tell_neighbours(now)
            self._finish_tick_if_due(now)

    def on_neighbour(self, name: str, said: Announcement) -> None:
        has_news = self.supervisor.hear_neighbour(name, said, now := self._clock())
        if has_news and self.supervisor.settings.lockstep:  # others wait for it within this tick
            self._tell_neighbours(now)
        self._finish_tick_if_due(now)

    def set_stop(self, scope: StopScope, is_stop: bool) -> bool:
        """Begin or end an operator's stop, at once. Returns whether that changed anything."""
        supervisor, before = self.supervisor, self.supervisor.safety.operator_stops
        if is_stop:
            supervisor.stop(scope)
        else:
            supervisor.release(scope, self._clock())
        if has_changed := supervisor.safety.operator_stops != before:
            self.watch()
        return has_changed

    def resume(self) -> None:
        self.supervisor.resume(self._clock())

    def watch(self) -> None:
        """Give the safe command if it is due, although no measurement has come."""
        supervisor, now = self.supervisor, self._clock()
        if self._owed_since is not None and supervisor.monitor.references.stamp >= 0:
            self._finish_tick_if_due(now)
        elif (decision := supervisor.watch(now)) and supervisor.share:
            self._send_safe(decision, now)

    def halt(self, reason: Reason) -> None:
        """Give the safe command now, before a shutdown or a change of topics."""
        now = self._clock()
        self._send_safe(self.supervisor.give_safe_command(reason, now), now)

    def await_tick(self) -> None:
        """Put the next command off until the tick's messages have come, or `finish_tick`."""
        if self._owed_since is None:
            self._owed_since = self._wall_clock()

    def finish_tick(self) -> None:
        """Give any command that is owed, and wait no longer for messages."""
        if self._owed_since is not None:
            self._owed_since, now = None, self._clock()
            self._send(self.supervisor.decide(now), now)

    def _finish_tick_if_due(self, now: float) -> None:
        if self._owed_since is not None and (
            self.supervisor.has_whole_tick(now)
            or self._wall_clock() - self._owed_since > self.supervisor.settings.lockstep_timeout
        ):
            self.finish_tick()

    def _measured(self, stamp: int, verdict: int, now: float) -> None:
        supervisor = self.supervisor
        if verdict == FRESH and not supervisor.settings.lockstep and self._owed_since is None:
            self._send(supervisor.decide(now), now)
            self._tell_neighbours(now)
        elif verdict != DROPPED and supervisor.settings.lockstep:
            # A simulator in lockstep repeats a tick until all have answered.
            is_answered = stamp == supervisor.last.stamp and supervisor.last.is_feedback
            self._tell_neighbours(now)
            if is_answered:
                self._send(supervisor.last, now)
                return
            self.await_tick()
            self._finish_tick_if_due(now)

    def _send(self, decision: Decision, now: float) -> None:
        self._report = self.supervisor.progress_report(now)
        safety = self.supervisor.safety
        is_stopping = bool(safety.operator_stops or safety.protective_stop)
        if (
            command := self._adapter.command(decision.command, now, is_stopping)
        ) is not decision.command:
            decision = decision._replace(command=command)
        self._send_command(decision, self._report, now)

    def _send_safe(self, decision: Decision, now: float) -> None:
        """Repeat the last state, marked as holding, since silence would pass for a lost link."""
        self._send(decision, now)
        if self._said and not self._said.holding and (share := self.supervisor.share):
            self._say(self._said._replace(holding=True, design_id=share.design_id))

    def _tell_neighbours(self, now: float) -> None:
        if said := self.supervisor.announcement(now):
            self._say(said)

    def _say(self, said: Announcement) -> None:
        self._said = said
        self._announce(said._replace(report=self._report))
