"""What the search knows so far, and the step that each strategy takes."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import AUTOMATIC, CONSENSUS
from ccm_model.internal import Network
from ccm_proof.internal import (
    CASCADE,
    DIFFUSIVE,
    MAX_SEPARABLE,
    NetworkLayout,
    UnboundedError,
    graph_problem,
    stages_of,
    stated_period,
)
from ccm_synthesis._content import layout_by
from ccm_synthesis._diagnosis.causes import disagreement, obstructed, refusal_on_samples
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._errors import InfeasibleError, TooLargeError
from ccm_synthesis._layouts import by_member, by_place, classes_of
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._networks.cascade import CascadeProgram
from ccm_synthesis._networks.consensus import ConsensusProgram
from ccm_synthesis._networks.group import GroupProgram
from ccm_synthesis._sampled.program import DesignGoal, SampledProgram
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._sos.programs.latency import is_past_the_period
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._strategy import sos
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._timing.estimates import with_timing

FREE = "neighbour"  # the structure of gains that leaves Y free
MAX_SAMPLED_LAWS = 24  # a network that needs more is left to SOS
_MAX_PLACES = 200  # laws, where each place in the graph has its own


class SearchState:
    """One search. The attributes decide which strategies apply; `order.py` lists those."""

    sos_search: SosSearch
    """Set by `pose_sos`."""

    def __init__(self, network: Network, request: SearchRequest, engine: Engine) -> None:
        self.network, self.request, self.engine = network, request, engine
        self._classes = classes_of(network, request.pieces)
        kinds, agents = (
            {label: kind for kind, label in self._classes.items()}.values(),
            network.agents.values(),
        )
        self.shares_laws = len(kinds) < len(network.kinds)
        self._is_wheeled = any(kind.gear or kind.type.is_base for kind in kinds)
        self._law_count = len(kinds)
        self.chooses_gain = request.gain == AUTOMATIC
        self.first_gain = "rho" if self.chooses_gain else request.gain
        self.freest_gain = FREE if self.chooses_gain else request.gain
        self.lowest_rate = sos.rates_of(request)[-1]
        self.is_affine = all(agent_type.is_affine for agent_type in network.types)
        has_links = any(agent_type.link_parameters for agent_type in network.types)
        self.needs_samples = not self.is_affine or has_links or self.shares_laws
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
        self._tried = set[str]()
        """The same for those that use a structure."""

    @property
    def can_sample(self) -> bool:
        return not self._is_wheeled and self._law_count <= MAX_SAMPLED_LAWS

    def _layout(self, structure: str = "") -> NetworkLayout:
        labels = {name: self._classes[agent.kind] for name, agent in self.network.agents.items()}
        return layout_by(self.network, labels, structure)

    @property
    def is_cascade(self) -> bool:
        """Whether it has stages, and Young's inequality cannot give all of them one bound."""
        is_named = self.request.solver or self.request.scheduler
        if is_named or not (
            self._is_coupled and self.can_sample and stages_of(self.network).is_cascade
        ):
            return False
        quick = self._search(self._layout(), self.freest_gain, is_thorough=False)
        return self.freest_gain in self._sampled or not quick.is_feasible()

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
        self._sampled[gain] = self._search(self._layout(), gain, is_thorough=not self.shares_laws)
        return self._checked(self._sampled[gain])

    def _search(
        self,
        layout: NetworkLayout,
        gain: str,
        program: type[SampledProgram] = SampledProgram,
        is_constant: bool = False,
        is_thorough: bool = False,
    ) -> SampledSearch:
        # When ccm chooses the gains, it keeps to `rho` only for what SOS could prove too.
        request, is_for_any_input = self.request, self.chooses_gain and gain != FREE
        rate, price = request.rate or self.network.rate, request.gain_price
        goal = DesignGoal(rate, gain, price, request.tube_states, is_for_any_input)
        degree = 0 if is_constant else request.degree
        return SampledSearch(layout, goal, degree, self.engine.monitor, [], is_thorough, program)

    def _checked(self, search: SampledSearch) -> CheckedDesign | None:
        network, poll = self.network, self.engine.monitor.poll
        if graph_problem(search.layout):
            return None
        if content := search.design() if self.request.rate else search.fastest():
            content = with_timing(content, network, poll, {})
            with suppress(NoCertificateError):
                return content, check_with_margins(content, network, poll)
        return None

    def _first(self, name: str, searches: Iterable[SampledSearch]) -> CheckedDesign | None:
        if name in self._tried or self._is_wheeled or not self._is_coupled:
            return None
        self._tried.add(name)
        return next(filter(None, map(self._checked, searches)), None)

    def sample_consensus(self) -> CheckedDesign:
        layout = self._layout(CONSENSUS)
        if self.freest_gain == "decentralized":
            raise InputError("agents under `consensus` must hear each other; leave out --gain")
        if problem := graph_problem(layout):
            raise InputError(f"{self.network.name}: {problem}")
        search = self._search(layout, self.freest_gain, ConsensusProgram, is_constant=True)
        if found := self._checked(search):
            return found
        raise disagreement(search)

    def sample_cascade(self) -> CheckedDesign | None:
        return self._checked(self._search(self._layout(CASCADE), self.freest_gain, CascadeProgram))

    def sample_on_links(self) -> CheckedDesign | None:
        """The largest energy is bounded first where its tubes matter, and no hold is lost."""
        is_for_tubes = self.network.has_disturbances and not self.has_period

        def searches() -> Iterator[SampledSearch]:
            for structure in (DIFFUSIVE, MAX_SEPARABLE)[:: -1 if is_for_tubes else 1]:
                coarse = self._layout(structure)
                if self.can_sample:
                    yield self._search(coarse, self.freest_gain)
                fine = by_place(coarse)
                if (fine is not coarse or not self.can_sample) and len(fine.charts) <= _MAX_PLACES:
                    yield self._search(fine, self.freest_gain, is_constant=True)

        return self._first("links", searches())

    def sample_groups(self) -> CheckedDesign | None:
        layouts = by_member(self.network, self._classes) if self.freest_gain == FREE else ()
        return self._first(
            "groups", (self._search(own, FREE, GroupProgram, True) for own in layouts)
        )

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

    def refuse_if_obstructed(self) -> CheckedDesign | None:
        """An obstruction rules out separable metrics, so a group may still serve."""
        assert self.lowest_rate
        found = find_obstruction(self.sos_search.hierarchy, self.lowest_rate, self.engine.monitor)
        if not (found and found.is_within_limits):
            return None
        if design := self.sample_groups():
            return design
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
        what = "has values on its links" if self.is_affine else "is not affine in its inputs"
        raise InputError(
            f"{self.network.name} {what}, which ccm cannot prove together with `rate_follows` or "
            f"a `base`, and found no proof of with over {MAX_SAMPLED_LAWS} kinds of agent"
        )
