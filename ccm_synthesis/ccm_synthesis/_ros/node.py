"""The synthesis node: it solves on request, and hands each robot its share."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from ccm_core import InputError
from ccm_core.internal import DESIGN_ROLE, DesignData, check_writable, endpoints, write_text
from ccm_core.internal.ros import (
    CcmNode,
    FleetStop,
    StationPorts,
    message_type,
    run_node,
    share_message,
)
from ccm_msgs.msg import ServedDesign
from ccm_synthesis._job import Job, failure
from ccm_synthesis._settings import SynthesisSettings

_POLL_SECONDS = 0.05  # between looks at the process that solves


class SynthesisNode(CcmNode[SynthesisSettings]):
    """One job runs at a time. A failed job leaves the design that is being served in place."""

    has_coroutines = True

    def __init__(self) -> None:
        super().__init__("synthesis", SynthesisSettings, "/ccm")
        if self.settings.output:
            check_writable(self.settings.output)
        self._station = StationPorts(self, DESIGN_ROLE, on_admitted=self._open)
        self._station.describe(Path(self.settings.design or self.settings.model).stem)
        self._shares: dict[str, Any] = {}
        self._design_text = ""
        self._running: tuple[Job, Future, Callable[[str], None]] | None = None
        self._action = message_type(endpoints.SYNTHESIZE_ACTION.type)
        if self.settings.model or self.settings.design:
            first = self._start(self._action.Goal(), self._print, self.settings.design)
            first.add_done_callback(lambda done: self._end_unless_certified(done.result()))

    def _open(self) -> None:
        self.every(_POLL_SECONDS, self._poll)
        group = ReentrantCallbackGroup()
        self.create_service(
            message_type(endpoints.SYNTHESIZE.type),
            endpoints.SYNTHESIZE.name(fleet=self.fleet),
            self._serve,
            callback_group=group,
        )
        self._server = ActionServer(
            self, self._action, endpoints.SYNTHESIZE_ACTION.name(fleet=self.fleet), self._execute,
            cancel_callback=lambda _goal: CancelResponse.ACCEPT, callback_group=group,
        )  # fmt: skip
        self._goal: Any = None
        self._served = self.publisher(endpoints.DESIGN)
        if self.settings.serve_stop:
            FleetStop(self)

    def _print(self, line: str) -> None:
        self.get_logger().info(line)

    def _end_unless_certified(self, result: dict[str, Any]) -> None:
        if not result["certified"]:
            print(f"error: {result['message']}", file=sys.stderr)
            self.exit_status = 2 if result["reason"] == "bad_input" else 1
        elif self.settings.design:
            self._print(result["message"])

    def _start(self, goal: Any, on_stage: Callable[[str], None], design: str = "") -> Future:
        done, settings = Future(executor=self.executor), self.settings
        if self._running:
            done.set_result(failure("busy", "another synthesis is running"))
        elif not (goal.model or settings.model or design):
            done.set_result(
                failure("bad_input", "the request has no model, and neither has the node")
            )
        elif len(goal.file_names) != len(goal.file_texts):
            done.set_result(failure("bad_input", "file_names and file_texts differ in length"))
        else:
            request = {
                "design": design,
                "served": self._design_text,
                "text": goal.model,
                "files": dict(zip(goal.file_names, goal.file_texts, strict=True)),
                "path": "" if goal.model else settings.model,
                "rate": goal.rate or settings.rate,
                "gain": goal.gain or settings.gain,
                "solver": settings.solver,
                "time_limit": goal.time_limit or settings.time_limit,
            }
            self._running = (Job(request), done, on_stage)
        return done

    def _poll(self) -> None:
        if self._running is None:
            return
        job, done, on_stage = self._running
        for stage in job.poll():
            on_stage(stage)
        if self._goal is not None and self._goal.is_cancel_requested:
            job.cancel()
        if job.result is not None:
            self._running = self._goal = None
            done.set_result(self._published(job.result))

    def _published(self, result: dict[str, Any]) -> dict[str, Any]:
        if not result["certified"]:
            return result
        tubes = result.pop("tubes")
        try:
            content = DesignData.from_text(result["design"], "the design")
            if len(content.members) > endpoints.MAX_ROBOTS:
                raise InputError(
                    f"over the limit of {endpoints.MAX_ROBOTS} robots for one synthesis node"
                )
            if self.settings.output:
                write_text(self.settings.output, result["design"])
        except InputError as error:
            return failure("bad_input", str(error))
        self._design_text = result["design"]
        self._station.describe(content.name, content.members)
        for name in self._shares.keys() - content.members.keys():
            self.destroy_publisher(self._shares.pop(name))
        for name in content.members:
            if name not in self._shares:
                self._shares[name] = self.publisher(endpoints.METRIC, name)
            share = share_message(content.share(name), tubes.get(name, {}).values())
            share.station = self._station.id
            self._shares[name].publish(share)
        self._served.publish(
            ServedDesign(
                design_id=content.design_id,
                model=content.model_text,
                file_names=list(content.model_files),
                file_texts=list(content.model_files.values()),
                tubes=[radius for radii in tubes.values() for radius in radii.values()],
                station=self._station.id,
            )
        )
        return result

    async def _serve(self, request: Any, response: Any) -> Any:
        return type(response)(**await self._start(request, self._print))

    async def _execute(self, goal: Any) -> Any:
        started = time.monotonic()

        def on_stage(stage: str) -> None:
            goal.publish_feedback(
                self._action.Feedback(stage=stage, elapsed=time.monotonic() - started)
            )

        done = self._start(goal.request, on_stage)
        if not done.done():
            self._goal = goal
        result = self._action.Result(**await done)
        if result.certified:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def finish(self) -> None:
        if self._running:
            self._running[0].cancel()


def main() -> None:
    run_node(SynthesisNode)
