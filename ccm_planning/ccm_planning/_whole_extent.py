"""How near a model's reference comes to its limits, over as long a time as can be afforded."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
import sympy

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import TIME, Agent, Indexing, Network, evaluate, symbol
from ccm_planning._common.resolution import OPEN_HORIZON, USUAL_STEP, resolving_step
from ccm_planning._common.types import References
from ccm_planning._planner import references_of
from ccm_planning._validate.extent import Extent, extent_of, resting_extent
from ccm_planning._validate.symmetry import ReducedFleet

_SPANS = (OPEN_HORIZON, 300.0, 120.0, 60.0, 30.0, 10.0, 4.0, 1.0)  # s, from the longest on
_TRIAL_SPAN = 4.0  # s, planned first to measure the effort of a step
_MAX_EFFORT = 1.5e6  # in the units of `References.effort`, summed over all steps
_COMPARED_ROWS = 97  # samples at which agents with the same reference must agree
_FEW_AGENTS = 50  # up to this many, a fleet with files is not reduced by symmetry
_EXTENTS: WeakKeyDictionary[Network, Extent | str] = WeakKeyDictionary()


def whole_extent(network: Network) -> Extent:
    """Check an equilibrium for all time, a file to its end, and formulas for up to 10 minutes.

    Raises `InputError` if the dynamics cannot follow even its first second.
    """
    if network not in _EXTENTS:
        try:
            _EXTENTS[network] = _by_symmetry(network)
        except InputError as error:
            _EXTENTS[network] = str(error)
    if isinstance(known := _EXTENTS[network], str):
        raise InputError(known)
    return known


def _by_symmetry(network: Network) -> Extent:
    """Plan only one of each set of equivalent agents, if that gives the same result."""
    if network.files and len(network.agents) <= _FEW_AGENTS:  # a run can reuse this plan
        return _extent_and_samples(network)[0]
    reduced = ReducedFleet(network)
    extent, rows = _extent_and_samples(reduced.network)
    if not reduced.is_exact(rows):
        return _extent_and_samples(network)[0]
    margins = {name: extent.margins[own] for name, own in reduced.representative.items()}
    relative = {name: extent.relative[own] for name, own in reduced.representative.items()}
    return Extent(margins, extent.end, relative, extent.notes)


def _extent_and_samples(network: Network) -> tuple[Extent, Array]:
    """The extent, and a few samples of the reference."""
    row = _resting_row(network)
    if row is None:
        problem = None
        for span in _spans(network):
            try:
                references = references_of(network, span)
                end = references.end if network.files else span
                if not references.is_constant:
                    extent = extent_of(network, references, end)
                    return extent, references.sample(np.linspace(0, end, _COMPARED_ROWS))
                row = references.sample(np.array([end / 2]))[0]
                break
            except InputError as error:
                problem = error
        else:
            assert problem
            raise problem
    return resting_extent(network, row), row[None]


def _variable(agent: Agent, name: str) -> sympy.Symbol:
    return sympy.Symbol(f"{agent.name}.{name}")


def _rates_of(network: Network, agent: Agent) -> list[sympy.Expr]:
    """The agent's dynamics, without disturbances, in symbols that are unique in the network."""

    def renaming(member: Agent, slot: int) -> dict[sympy.Symbol, sympy.Expr]:
        own = member.kind.type
        names = {symbol(slot, n): _variable(member, n) for n in own.states + own.inputs}
        zeros = {symbol(slot, n): sympy.S.Zero for n in own.disturbances}
        values = agent.parameters_of(member).items()
        return names | {symbol(slot, n): sympy.Rational(v) for n, v in values} | zeros

    agent_type, names = agent.kind.type, renaming(agent, 0)
    for total, summand in agent_type.sums.items():
        others = (renaming(network.agents[other], 1) for other in agent.neighbours)
        names[total] = sympy.Add(*(summand.xreplace(names | other) for other in others))
    return [rate.xreplace(names) for rate in agent_type.rates]


def _resting_row(network: Network) -> Array | None:
    """The states and inputs, if the reference is given as an equilibrium."""
    states, inputs = dict[sympy.Symbol, float](), dict[sympy.Symbol, float]()
    for agent in network.agents.values():
        reference, own = agent.reference, agent.kind.type
        varies = any(formula.has(TIME) for formula in reference.inputs.values())
        if reference.states or reference.file or varies:
            return None
        states |= {_variable(agent, name): reference.initial.get(name, 0.0) for name in own.states}
        for name in own.inputs:
            inputs[_variable(agent, name)] = evaluate(reference.inputs.get(name, sympy.S.Zero), {})
    point = states | inputs
    rates = (rate for a in network.agents.values() for rate in _rates_of(network, a))
    row = np.array(list(point.values()), dtype=float)
    return row if np.isfinite(row).all() and all(evaluate(r, point) == 0 for r in rates) else None


def _spans(network: Network) -> Iterator[float]:
    """Durations to try: the longest that the effort allows, then shorter ones in case it fails."""
    longest = _TRIAL_SPAN
    if network.files:
        yield longest  # a file sets its own end
        return
    least_effort = sum(Indexing(network).counts[:2]) / 10
    if least_effort * _SPANS[-3] / USUAL_STEP <= _MAX_EFFORT and (trial := _trial(network)):
        steps, agents = _MAX_EFFORT / trial.effort, network.agents.values()
        most = min(steps, trial.max_steps)
        for span in () if trial.is_constant else _SPANS:
            if span <= steps * USUAL_STEP and span <= most * resolving_step(agents, span):
                longest = max(span, longest)
                break
    yield from (span for span in _SPANS if span <= longest)


def _trial(network: Network) -> References | None:
    try:
        return references_of(network, _TRIAL_SPAN)
    except InputError:
        return None
