"""One synthesis in a process of its own, so that the node stays responsive and can cancel it.

The process reads a JSON request, and writes one JSON line for each stage, then the result.
"""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ccm_core import CcmError, Design, InputError, NoCertificateError
from ccm_core.internal import AUTOMATIC, DesignData, content_of, node_command, start_child

_GRACE_SECONDS = 10  # past the time limit, after which the process is killed


def failure(reason: str, message: str) -> dict[str, Any]:
    return {"certified": False, "reason": reason, "message": message}


class Job:
    """The node's side of the process. `result` has a Synthesize response once the job is over."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.started, self._time_limit = time.monotonic(), request["time_limit"]
        self.result: dict[str, Any] | None = None
        self._unread = b""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = start_child(node_command(__name__), **pipes)
        text = json.dumps(request | {"started": self.started})
        threading.Thread(target=self._send, args=(text,), daemon=True).start()
        assert self._process.stdout is not None
        self._output = self._process.stdout
        os.set_blocking(self._output.fileno(), False)

    def _send(self, text: str) -> None:
        """By a pipe, which works with a full disk, but blocks until the process reads."""
        assert self._process.stdin is not None
        with suppress(BrokenPipeError), self._process.stdin as pipe:
            pipe.write(text.encode())

    def poll(self) -> list[str]:
        """The stages since the last call. It never blocks."""
        if self.result is not None:
            return []
        has_ended, stages = self._process.poll() is not None, []
        *lines, self._unread = (self._unread + (self._output.read() or b"")).split(b"\n")
        for line in map(json.loads, lines):
            if "stage" in line:
                stages.append(line["stage"])
            else:
                self._end(line)
        if self.result is None and has_ended:
            message = "the solver's process died; the machine may be out of memory"
            self._end(failure("solver_failure", message))
        is_late = time.monotonic() - self.started > self._time_limit + _GRACE_SECONDS
        if self.result is None and is_late:
            message = f"no certificate within the time limit of {self._time_limit:g} s"
            self._end(failure("time_limit", message))
        return stages

    def cancel(self) -> None:
        if self.result is None:
            self._end(failure("cancelled", "cancelled"))

    def _end(self, result: dict[str, Any]) -> None:
        self.result = result
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)  # with any workers that it started
        self._process.wait()
        self._output.close()


def _design_for(request: dict[str, Any], report: Callable[[str], None]) -> Design:
    """With no rate or gain named, a model that differs only in its plan keeps the served gains."""
    from ccm_model.internal import parse_with_files
    from ccm_planning.internal import load_network
    from ccm_synthesis._api import REUSING, synthesize
    from ccm_synthesis._model import model_of
    from ccm_synthesis._monitor import counting_from
    from ccm_synthesis._plan import NOTE, preview
    from ccm_synthesis._reuse import carried_over

    def stage(line: str) -> None:
        if not line.startswith(NOTE):  # the node that runs the plan says those
            report(line)

    if request["path"]:
        network = load_network(request["path"])
    else:
        network = parse_with_files(request["text"], "the request", request["files"])
    served = DesignData.from_text(request["served"], "the design") if request["served"] else None
    is_plain = not request["rate"] and request["gain"] == AUTOMATIC and request["time_limit"] > 0
    is_same = served and (served.model_text, served.model_files) == (network.text, network.files)
    if served and is_plain and not is_same:
        lines = [*preview(network), REUSING]
        with suppress(InputError, NoCertificateError):
            kept = carried_over(served, network)
            for line in lines:
                stage(line)
            return Design(kept)
    options = {key: request[key] for key in ("gain", "solver", "time_limit")}
    options |= {"rate": request["rate"] or None, "reuse": served and Design(served)}
    with counting_from(request["started"]):
        return synthesize(model_of(network), progress=stage, **options)


def _work(request: dict[str, Any], report: Callable[[str], None]) -> dict[str, Any]:
    from ccm_model.internal import identified, network_of
    from ccm_planning.internal import rest_warnings
    from ccm_synthesis._api import summary, verify
    from ccm_synthesis._reuse import with_dynamics

    design = Design.load(request["design"]) if request["design"] else _design_for(request, report)
    verdict = verify(design)
    if not verdict.certified:
        raise NoCertificateError(summary(verdict))
    if request["design"]:
        design = Design(with_dynamics(content_of(design), network_of(content_of(design))))
        for warning in rest_warnings(content_of(design)):
            report(f"warning: {warning}")
    if verdict.max_period != design.max_period:
        report(f"warning: {verdict.notes[-1]}")
    return {
        "certified": True,
        "message": summary(verdict),
        "rate": verdict.rate,
        "overshoot": verdict.overshoot or math.inf,
        "design_id": content_of(design).design_id,
        "tubes": verdict.tubes or {},
        "design": identified(content_of(design)).to_text(),
    }


def main() -> None:
    with os.fdopen(os.dup(1), "w") as pipe:
        os.dup2(2, 1)  # nothing that a solver prints may reach the pipe

        def send(line: dict[str, Any]) -> None:
            print(json.dumps(line), file=pipe, flush=True)

        try:
            send(_work(json.load(sys.stdin), lambda stage: send({"stage": stage})))
        except InputError as error:
            send(failure("bad_input", str(error)))
        except CcmError as error:
            send(failure(getattr(error, "reason", "solver_failure"), str(error)))
    os._exit(0)
