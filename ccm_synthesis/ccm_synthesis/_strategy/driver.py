"""The whole search: which method and which structure of gains, in what order."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import AUTOMATIC, Content, size_limits
from ccm_model.internal import Network
from ccm_proof.internal import UnboundedError, Verdict, stated_period
from ccm_synthesis._diagnosis.causes import refusal
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._diagnosis.on_samples import refusal_on_samples
from ccm_synthesis._errors import InfeasibleError, TooLargeError
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._monitor import Control
from ccm_synthesis._sampled.designer import Designer, layout_by_kind
from ccm_synthesis._sampled.program import Aim
from ccm_synthesis._solvers.conic import choose_solver
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.workers import Workers
from ccm_synthesis._sos.search import Search
from ccm_synthesis._strategy import sos as squares
from ccm_synthesis._strategy.request import Request
from ccm_synthesis._timing.checking import hold_estimate, margin_warning
from ccm_synthesis._timing.estimates import Estimates, with_timing

# Past this, about two minutes of Clarabel, a program is tried only if --degree asks for it.
_AUTOMATIC_ENTRIES = 40_000_000
_QUICK_ENTRIES = 2_000_000
"""Past this, samples are tried before a sum-of-squares program."""
_MOST_KINDS_ON_SAMPLES = 24
_FREE = "neighbour"
_STRUCTURES = {
    "rho": "gains along B^T (--gain rho)",
    "decentralized": "constant gains along B^T (--gain decentralized)",
    _FREE: "free gains (--gain neighbour)",
}

Found = tuple[Content, Verdict]


def find_design(network: Network, request: Request, control: Control) -> Found:
    solver = choose_solver(request.solver)
    most_entries = _AUTOMATIC_ENTRIES if request.degree is None else size_limits.PROGRAM_ENTRIES
    count = len(network.agents)
    gains = "" if request.gain == AUTOMATIC else f", {request.gain} gains"
    control.report(f"{network.name}: {count} agent{'s' * (count > 1)}{gains}, {solver}")
    with Workers(request.scheduler) as workers:
        engine = Engine(solver, workers, control, most_entries)
        return control.supervise(_Driver(network, request, engine).designed)


@dataclass
class _Driver:
    network: Network
    request: Request
    engine: Engine
    tried: dict[str, Designer] = field(default_factory=dict)
    """The searches on samples that failed, by their gains."""

    @property
    def _is_coupled(self) -> bool:
        return any(a.neighbours and a.kind.type.sums for a in self.network.agents.values())

    @property
    def _is_relative(self) -> bool:
        return self._can_sample() and any(kind.relative_region for kind in self.network.kinds)

    @property
    def _has_period(self) -> bool:
        return any(stated_period(kind) for kind in self.network.kinds)

    @property
    def _asks_for_squares(self) -> bool:
        """By naming their solver, or an aim for the tubes that they serve better."""
        request, has_errors = self.request, any(kind.type.errors for kind in self.network.kinds)
        return bool(request.solver or request.scheduler or request.tube_states or has_errors)

    @property
    def _own_gain(self) -> str:
        """The structure that is tried first."""
        return "rho" if self.request.gain == AUTOMATIC else self.request.gain

    @property
    def _freest_gain(self) -> str:
        return _FREE if self.request.gain == AUTOMATIC else self.request.gain

    def _samples_lead(self) -> bool:
        """For a period, and for what only they can use. Gains on neighbours need squares."""
        request = self.request
        if self._is_relative:
            return True
        has_neighbours = any(agent.neighbours for agent in self.network.agents.values())
        is_free = request.gain == AUTOMATIC or (request.gain == _FREE and not has_neighbours)
        return self._has_period and is_free and not self._asks_for_squares

    def designed(self) -> Found:
        content, verdict = self._found()
        if self.request.gain == AUTOMATIC:
            self.engine.control.report(f"chose {_STRUCTURES[content.gain]}")
        if self._has_period and verdict.sampled_rate is None:
            estimates = Estimates(content, self.network, self.engine.control.tick)
            notes = verdict.notes + hold_estimate(verdict, self.network, estimates)
            verdict = replace(verdict, notes=notes)
        warnings = verdict.warnings + margin_warning(self.network, content.delay_margin or 0.0)
        return content, replace(verdict, warnings=warnings)

    def _found(self) -> Found:
        is_affine = all(agent_type.is_affine for agent_type in self.network.types)
        if not is_affine and self._freest_gain != _FREE:
            raise InputError(
                f"{self.network.name} is not affine in its inputs, so it has no one B for "
                f"--gain {self.request.gain} to act along; leave out --gain"
            )
        if (self._samples_lead() or not is_affine) and (
            found := self._on_samples(self._freest_gain)
        ):
            return found
        if not is_affine:
            raise self._refusal()
        try:
            search = squares.search_of(self.network, self._asking(self._own_gain), self.engine)
        except InputError:
            if found := self._on_samples(self._freest_gain):
                return found
            if self._has_failed(self._freest_gain, InfeasibleError) or self._is_relative:
                raise self._refusal() from None
            raise
        for line in search.hierarchy.idle_inputs():
            self.engine.control.report(f"warning: {line}")
        search.otherwise = self._works
        return next(filter(None, self._attempts(search)))

    def _attempts(self, search: Search) -> Iterator[Found | None]:
        """From the cheapest on, keeping to the first structure for as long as it may serve."""
        request = self.request
        if self._can_sample() and not (
            self._is_coupled or self._asks_for_squares or request.degree
        ):
            quick = replace(search, engine=replace(self.engine, most_entries=_QUICK_ENTRIES))
            proved = squares.by_squares(quick, request)
            is_large = any(isinstance(error, TooLargeError) for _, error in search.failures)
            if is_large:
                search.failures.clear()
                yield self._on_samples(self._own_gain)
                if self._is_ruled_out(self._own_gain):
                    yield self._on_samples(self._freest_gain)
                    raise self._refusal()
                proved = squares.by_squares(search, request)
            elif proved:
                search.engine = replace(quick.engine, most_entries=self.engine.most_entries)
        else:
            proved = squares.by_squares(search, request)
        yield squares.finished(search, request, proved) if proved else None
        rate = squares.rates_of(request)[-1]
        if rate and self._can_sample() and not search.hierarchy.idle_inputs():
            obstruction = find_obstruction(search.hierarchy, rate, self.engine.control)
            if obstruction and obstruction.is_within_limits:
                raise refusal(search, rate, obstruction)
        yield self._on_samples(self._own_gain)
        if self._is_ruled_out(self._own_gain) or self._has_period:
            yield self._on_samples(self._freest_gain)
        if self._has_period and request.gain == AUTOMATIC:
            free = replace(search, gain=_FREE, failures=[])
            proved = squares.by_squares(free, request)
            yield squares.finished(free, request, proved) if proved else None
        elif request.gain == AUTOMATIC and (reserve := self._on_samples(_FREE)):
            with suppress(InfeasibleError, InputError):
                yield squares.finished(
                    search, request, squares.beyond_the_usual(search, rate, False)
                )
            yield reserve
        yield squares.finished(search, request, squares.beyond_the_usual(search, rate))

    def _asking(self, gain: str) -> Request:
        return replace(self.request, gain=gain)

    def _can_sample(self) -> bool:
        kinds = self.network.kinds
        is_wheeled = any(kind.gear or kind.type.is_base for kind in kinds)
        return not is_wheeled and len(kinds) <= _MOST_KINDS_ON_SAMPLES

    def _designer(self, network: Network, rate: Fraction, gain: str, control: Control) -> Designer:
        """Left to itself, ccm keeps to `rho` only for what sums of squares could prove too."""
        request = self.request
        is_for_any_input = request.gain == AUTOMATIC and gain != _FREE
        aim = Aim(rate, gain, request.gain_price, request.tube_states, is_for_any_input)
        return Designer(layout_by_kind(network), aim, self.request.degree, control)

    def _on_samples(self, gain: str) -> Found | None:
        if gain in self.tried or not self._can_sample():
            return None
        network, rate, control = self.network, self.request.rate, self.engine.control
        self.tried[gain] = designer = self._designer(network, rate or network.rate, gain, control)
        if content := designer.design() if rate else designer.fastest():
            content = with_timing(content, network, control.tick, {})
            with suppress(NoCertificateError):
                return content, check_with_margins(content, network, control.tick)
        return None

    def _works(self, network: Network, rate: Fraction, control: Control) -> bool:
        designer = self._designer(network, rate, self._freest_gain, control)
        return self._can_sample() and replace(designer, is_thorough=False).design() is not None

    def _has_failed(self, gain: str, cause: type[Exception]) -> bool:
        failures = self.tried[gain].failures if gain in self.tried else []
        return any(isinstance(error, cause) for _, error in failures)

    def _is_ruled_out(self, gain: str) -> bool:
        """Whether samples, which ask less than squares do of a lone agent, had no solution."""
        is_open = self._has_failed(gain, UnboundedError) or self._is_coupled
        return self._has_failed(gain, InfeasibleError) and not is_open

    def _refusal(self) -> NoCertificateError:
        if self._freest_gain not in self.tried:
            raise InputError(
                f"{self.network.name} is not affine in its inputs, which ccm cannot prove together "
                f"with `rate_follows`, a `base`, or over {_MOST_KINDS_ON_SAMPLES} kinds of agent"
            )
        return refusal_on_samples(self.tried[self._freest_gain])
