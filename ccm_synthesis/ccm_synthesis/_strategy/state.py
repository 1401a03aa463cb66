"""What the search knows so far, and the step that each strategy takes."""

from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import AUTOMATIC
from ccm_model.internal import Network
from ccm_proof.internal import UnboundedError, stated_period
from ccm_synthesis._content import layout_by_kind
from ccm_synthesis._diagnosis.causes import obstructed, refusal_on_samples
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._errors import InfeasibleError, TooLargeError
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._sampled.program import DesignGoal
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._sos.programs.latency import is_past_the_period
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._strategy import sos
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._timing.estimates import with_timing

FREE = "neighbour"  # the structure of gains that leaves Y free
_MAX_SAMPLED_KINDS = 24  # a network with more kinds of agent is left to SOS


class SearchState:
    """One search. The attributes decide which strategies apply; `order.py` lists those."""

    sos_search: SosSearch
    """Set by `pose_sos`."""

    def __init__(self, network: Network, request: SearchRequest, engine: Engine) -> None:
        self.network, self.request, self.engine = network, request, engine
        kinds, agents = network.kinds, network.agents.values()
        self.chooses_gain = request.gain == AUTOMATIC
        self.first_gain = "rho" if self.chooses_gain else request.gain
        self.freest_gain = FREE if self.chooses_gain else request.gain
        self.lowest_rate = sos.rates_of(request)[-1]
        self.is_affine = all(agent_type.is_affine for agent_type in network.types)
        self.has_period = any(stated_period(kind) for kind in kinds)
        self._is_coupled = any(agent.neighbours and agent.kind.type.sums for agent in agents)
        self._is_relative = self.can_sample and any(kind.relative_region for kind in kinds)
        # The user names a solver of SOS programs, or a goal for the tubes that they serve better.
        has_errors = any(kind.type.errors for kind in kinds)
        wants_sos = request.solver or request.scheduler or request.tube_states or has_errors
        # Only SOS gives gains on a neighbour's state.
        has_neighbours = any(agent.neighbours for agent in agents)
        is_free = self.chooses_gain or (request.gain == FREE and not has_neighbours)
        self.prefers_samples = self._is_relative or (self.has_period and is_free and not wants_sos)
        self.starts_small = self.can_sample and not (
            self._is_coupled or wants_sos or request.degree
        )
        self.needs_large_sos = False
        self.posing_error: InputError | None = None
        self._sampled: dict[str, SampledSearch] = {}
        """The searches on samples so far, by their gains. None is run twice."""

    @property
    def can_sample(self) -> bool:
        is_wheeled = any(kind.gear or kind.type.is_base for kind in self.network.kinds)
        return not is_wheeled and len(self.network.kinds) <= _MAX_SAMPLED_KINDS

    @property
    def first_gain_is_ruled_out(self) -> bool:
        """Whether samples, which ask less than SOS does of an uncoupled agent, had no solution."""
        return not self._is_coupled and any(
            self._has_failed(gain, InfeasibleError) and not self._has_failed(gain, UnboundedError)
            for gain in (self.first_gain, self.freest_gain)
        )

    @property
    def is_too_fast(self) -> bool:
        """Whether samples had no solution, at a rate that no SOS program's gains could reach."""
        rate, has_failed = self.lowest_rate, self._has_failed(self.freest_gain, InfeasibleError)
        return bool(rate and has_failed and is_past_the_period(self.network, rate))

    def _has_failed(self, gain: str, cause: type[Exception]) -> bool:
        failures = self._sampled[gain].failures if gain in self._sampled else []
        return any(isinstance(error, cause) for _, error in failures)

    def sample_first_gains(self) -> CheckedDesign | None:
        return self._sample(self.first_gain)

    def sample_freest_gains(self) -> CheckedDesign | None:
        return self._sample(self.freest_gain)

    def _sample(self, gain: str) -> CheckedDesign | None:
        if gain in self._sampled or not self.can_sample:
            return None
        network, rate, monitor = self.network, self.request.rate, self.engine.monitor
        # When ccm chooses the gains, it keeps to `rho` only for what SOS could prove too.
        request, is_for_any_input = self.request, self.chooses_gain and gain != FREE
        price, tubes = request.gain_price, request.tube_states
        goal = DesignGoal(rate or network.rate, gain, price, tubes, is_for_any_input)
        search = SampledSearch(layout_by_kind(network), goal, request.degree, monitor)
        self._sampled[gain] = search
        if content := search.design() if rate else search.fastest():
            content = with_timing(content, network, monitor.poll, {})
            with suppress(NoCertificateError):
                return content, check_with_margins(content, network, monitor.poll)
        return None

    def pose_sos(self) -> None:
        request = replace(self.request, gain=self.first_gain)
        try:
            self.sos_search = sos.search_of(self.network, request, self.engine)
        except InputError as error:
            self.posing_error = error
            return
        for line in self.sos_search.hierarchy.idle_inputs():
            self.engine.monitor.report(f"warning: {line}")

    def solve_small_sos(self) -> CheckedDesign | None:
        search = self.sos_search
        small = replace(search, engine=replace(self.engine, max_entries=sos.SMALL_ENTRIES))
        proved = sos.solve_usual(small, self.request)
        if any(isinstance(error, TooLargeError) for _, error in search.failures):
            search.failures.clear()
            self.needs_large_sos = True
        elif proved:
            search.engine = replace(small.engine, max_entries=self.engine.max_entries)
            return sos.finished(search, self.request, proved)
        return None

    def solve_usual_sos(self) -> CheckedDesign | None:
        return self._solve_usual(self.sos_search)

    def solve_free_sos(self) -> CheckedDesign | None:
        return self._solve_usual(replace(self.sos_search, gain=FREE, failures=[]))

    def _solve_usual(self, search: SosSearch) -> CheckedDesign | None:
        proved = sos.solve_usual(search, self.request)
        return sos.finished(search, self.request, proved) if proved else None

    def solve_larger_sos(self, may_refuse: bool = True) -> CheckedDesign:
        try:
            proved = sos.solve_larger(self.sos_search, self.lowest_rate, may_refuse)
        except InputError:  # programs that are too large say less than samples with no solution
            is_excused = may_refuse and not self.sos_search.hierarchy.idle_inputs()
            if is_excused and self._has_failed(self.freest_gain, InfeasibleError):
                self.refuse()
            raise
        return sos.finished(self.sos_search, self.request, proved)

    def solve_larger_sos_with_fallback(self) -> CheckedDesign | None:
        if fallback := self._sample(FREE):
            self.engine.monitor.keep(fallback)
            with suppress(InfeasibleError, InputError):
                return self.solve_larger_sos(may_refuse=False)
        return fallback

    def refuse_if_obstructed(self) -> None:
        assert self.lowest_rate
        found = find_obstruction(self.sos_search.hierarchy, self.lowest_rate, self.engine.monitor)
        if found and found.is_within_limits:
            raise obstructed(self.network, self.lowest_rate, found)

    def refuse_unposed(self) -> NoReturn:
        """What samples showed of the model says more than why SOS could not pose it."""
        assert self.posing_error
        if self._has_failed(self.freest_gain, InfeasibleError) or self._is_relative:
            self.refuse()
        raise self.posing_error

    def refuse(self) -> NoReturn:
        if self.freest_gain in self._sampled:
            raise refusal_on_samples(self._sampled[self.freest_gain])
        raise InputError(
            f"{self.network.name} is not affine in its inputs, which ccm cannot prove together "
            f"with `rate_follows`, a `base`, or over {_MAX_SAMPLED_KINDS} kinds of agent"
        )
