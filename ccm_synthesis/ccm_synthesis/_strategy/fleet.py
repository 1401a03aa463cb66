"""A whole fleet's search. Groups of kinds that are not coupled are solved apart, in parallel."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from ccm_core import CcmError, InputError, RunError
from ccm_core.internal import AUTOMATIC, AgentEntry, DesignData, Law, Link, encode_exact
from ccm_model.internal import Network
from ccm_proof.internal import (
    NetworkLayout,
    charts_of,
    check,
    stated_period,
    subnetwork,
    uncoupled_groups,
)
from ccm_synthesis._content import content_for, empty_links
from ccm_synthesis._diagnosis.advice import Adviser
from ccm_synthesis._errors import RefusalError
from ccm_synthesis._layouts import classes_of
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._monitor import Report, SearchMonitor
from ccm_synthesis._solvers.conic import choose_solver
from ccm_synthesis._solvers.workers import Worker, Workers, core_count
from ccm_synthesis._strategy import cache
from ccm_synthesis._strategy.driver import design_of_group
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._strategy.state import FREE, MAX_SAMPLED_LAWS
from ccm_synthesis._timing.checking import with_checked_timing

_GROUPS_FRACTION = 0.85  # of the time left, for the groups; the rest is for checking the whole
_PIECES = (1, 3, 8)  # ranges into which a family's parameters are cut, in turn
Group = tuple[Network, SearchRequest]


def find_design(
    network: Network, request: SearchRequest, monitor: SearchMonitor, workers: Workers
) -> CheckedDesign:
    """Raises a refusal, with advice that was tried."""
    count, solver = len(network.agents), choose_solver(request.solver)
    gains = "" if request.gain == AUTOMATIC else f", {request.gain} gains"
    monitor.report(f"{network.name}: {count} agent{'s' * (count > 1)}{gains}, {solver}")

    def trial(changed: Network, rate: Fraction | None, brief: SearchMonitor) -> None:
        asked = replace(request, rate=rate, may_lower_rate=False) if rate else request
        _fleet_design(changed, replace(asked, is_trial=True), brief, workers)

    try:
        return _fleet_design(network, request, monitor, workers)
    except RefusalError as refusal:
        raise Adviser(network, refusal, trial, monitor).advised() from None


def _fleet_design(
    network: Network, request: SearchRequest, monitor: SearchMonitor, workers: Workers
) -> CheckedDesign:
    """Where samples suit the model, agents that differ share a law if they can."""
    wants_sos = request.solver or request.scheduler
    is_many = len(network.kinds) > MAX_SAMPLED_LAWS
    if not wants_sos and (
        is_many or (request.gain == AUTOMATIC and stated_period(network.kinds[0]))
    ):
        for pieces in _PIECES:
            if len({*classes_of(network, pieces).values()}) < len(network.kinds):
                with suppress(RefusalError, InputError):
                    return _in_groups(network, replace(request, pieces=pieces), monitor, workers)
    return _in_groups(network, request, monitor, workers)


def _in_groups(
    network: Network, request: SearchRequest, monitor: SearchMonitor, workers: Workers
) -> CheckedDesign:
    if len(names := uncoupled_groups(network, classes_of(network, request.pieces))) == 1:
        return design_of_group(network, request, monitor, workers)
    groups = [(subnetwork(network, own), request) for own in names]
    content = _joined(network, _GroupQueue(groups, monitor, workers).designs())
    monitor.report("checking the whole design")
    return content, check_with_margins(content, network, monitor.poll)


def _label(network: Network) -> str:
    first, *more = network.agents
    return first + f" and {len(more)} more" * bool(more)


def _solved(group: Group, limit: float, seconds: float, report: Report) -> DesignData:
    """One group's design, in this process or in a worker."""
    monitor = SearchMonitor(limit, report, time.monotonic() + seconds - limit)
    with Workers(group[1].scheduler) as workers:
        return monitor.supervise(partial(design_of_group, *group, monitor, workers))[0]


def _ready() -> None:
    """A worker that has run this has imported the search."""


class _GroupQueue:
    """This process and each worker that has started take groups in turn."""

    def __init__(self, groups: Sequence[Group], monitor: SearchMonitor, workers: Workers) -> None:
        self._groups, self._monitor, self._workers = groups, monitor, workers
        self._brief = monitor.briefly(_GROUPS_FRACTION * monitor.seconds_left)
        self._outcomes = [Future[DesignData]() for _ in groups]
        self._waiting = deque(k for k in range(len(groups)) if not self._recall(k))
        self._count, self._done, self._started = len(self._waiting), 0, time.monotonic()

    def _recall(self, index: int) -> bool:
        network, request = self._groups[index]
        if content := not request.is_fresh and cache.recalled(network, request):
            with suppress(CcmError):
                with_checked_timing(check(content, network, self._monitor.poll), content, network)
                self._outcomes[index].set_result(content)
                self._monitor.report(f"{_label(network)}: a remembered design serves")
        return self._outcomes[index].done()

    def designs(self) -> list[DesignData]:
        """Raises the first refusal that any group gets."""
        helpers = range(min(self._count, core_count()) - 1)
        ends = [self._workers.start(self._help) for _ in helpers]
        try:
            self._monitor.wait_for(partial(self._work, self._here), self._raise_failure)
            self._monitor.wait_for(
                lambda: [f.exception() for f in self._outcomes], self._raise_failure
            )
            return [outcome.result() for outcome in self._outcomes]
        finally:
            self._waiting.clear()
            self._brief.cancel()
            for end in ends:
                end()

    def _raise_failure(self) -> None:
        for outcome in filter(Future.done, self._outcomes):
            outcome.result()

    def _here(self, group: Group, *_: float, report: Report) -> DesignData:
        monitor = self._brief.briefly(self._brief.seconds_left, report)
        return monitor.supervise(partial(design_of_group, *group, monitor, self._workers))[0]

    def _help(self, worker: Worker) -> None:
        with suppress(RunError):
            worker.call(_ready)
            self._work(partial(worker.call, _solved))

    def _work(self, solve: Callable[..., DesignData]) -> None:
        while True:
            try:
                network, request = self._groups[index := self._waiting.popleft()]
            except IndexError:
                return
            limits = self._monitor.time_limit, self._brief.seconds_left
            report = partial(self._report, network)
            try:
                content = solve((network, request), *limits, report=report)
            except Exception as error:
                self._waiting.clear()
                self._outcomes[index].set_exception(error)
                return
            if self._brief.seconds_left > 0:  # or else it may be one that was not tuned
                cache.remember(content, network, request)
            self._done += 1
            left = (time.monotonic() - self._started) * (self._count / self._done - 1)
            report(
                f"proved, {self._done} of {self._count}" + f"; about {left:.0f} s left" * bool(left)
            )
            self._outcomes[index].set_result(content)

    def _report(self, network: Network, line: str) -> None:
        is_warning, words = line.startswith("warning: "), line.removeprefix("warning: ")
        self._monitor.report("warning: " * is_warning + f"{_label(network)}: {words}")


def _joined(network: Network, parts: Sequence[DesignData]) -> DesignData:
    """One design, whose proof has a part for each group."""
    laws, members, proofs = list[Law](), dict[str, AgentEntry](), list[dict[str, Any]]()
    links: dict[tuple[int, int], Link] = {}
    for part in parts:
        first, rate = len(laws), encode_exact(part.rate)
        laws += part.laws
        for name, own in part.members.items():
            members[name] = replace(
                own, law=first + own.law, neighbours=network.agents[name].neighbours
            )
        links |= {(first + i, first + j): link for (i, j), link in part.links.items()}
        indices = list(range(first, len(laws)))
        proofs.append({"laws": indices, "rate": rate, "gain": part.gain, "proof": part.proof.value})
    members = {name: members[name] for name in network.agents}
    law_of = {name: member.law for name, member in members.items()}
    kinds = {law: network.agents[name].kind for name, law in law_of.items()}
    charts = charts_of(network, kinds.values())
    layout = NetworkLayout(network, law_of, [charts[kinds[law]] for law in range(len(laws))])
    gain = next(g for g in (FREE, "rho", "decentralized") if any(p.gain == g for p in parts))
    slowest, links = min(part.rate for part in parts), empty_links(layout.links, laws) | links
    content = content_for(layout, slowest, gain, laws, links, {"parts": proofs}, members)
    return replace(content, delay_margin=min(part.delay_margin or 0.0 for part in parts))
