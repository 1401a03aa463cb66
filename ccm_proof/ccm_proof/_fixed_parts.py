"""The parts of a control law that its model alone fixes, and its reverse gear as a design."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import sympy

from ccm_core import InputError
from ccm_core.internal import AgentEntry, DesignData, Motion, SpeedRate
from ccm_model.internal import Agent, Kind, Network, Reference, starting_pose
from ccm_proof._algebra.chart import Chart
from ccm_proof._algebra.lifting import Lifter
from ccm_proof._algebra.poly import Matrix, Poly
from ccm_proof._inequalities.sos_proof import table_of

_ENCLOSURE_DEGREE = 5  # of the polynomials that stand for smooth terms in a robot's prediction


@lru_cache(maxsize=256)
def motion_of(chart: Chart, has_equations: bool = False) -> Motion | None:
    """What a robot needs to predict over its delay. A reverse law uses the forward one's."""
    kind = chart.kind
    if kind.timing is None or (kind.gear and kind.gear.slope < 0):
        return None
    lifter, rates = Lifter([chart], _ENCLOSURE_DEGREE), Matrix()  # empty if it has equations
    columns = (kind.type.own_drift, *kind.type.input_columns)
    for column, field in enumerate(() if has_equations else columns):
        for row, entry in enumerate(field):
            for term in sympy.Add.make_args(entry):
                with suppress(InputError):  # a term with no bound is left out of the prediction
                    rates[row, column] = rates.get((row, column), Poly()) + lifter.lift(term)
    table = table_of(lifter.space, rates, chart.size, len(columns))
    return Motion(kind.timing.delay, table, kind.channels, kind.wheelbase, kind.quirks)


def speed_rate_of(kind: Kind, rate: Fraction) -> SpeedRate | None:
    if (gear := kind.gear) is None:
        return None
    figures = (rate * gear.slope, rate * gear.growth, gear.bend / rate)
    return SpeedRate(gear.state, *map(float, figures))


def start_of(agent: Agent) -> tuple[float, ...]:
    return starting_pose(agent) if agent.kind.type.drive else ()


def member_of(
    agent: Agent,
    law: int,
    varying: Iterable[str] = (),
    relayed: Mapping[str, str] | None = None,
    amplification: float = 1.0,
) -> AgentEntry:
    """`varying` names the parameters in which the agents with that law differ."""
    return AgentEntry(
        law,
        agent.neighbours,
        start_of(agent),
        agent.kind.radius,
        agent.reference.guidance,
        {name: float(agent.kind.parameters[name]) for name in varying},
        {other: {n: float(v) for n, v in own.items()} for other, own in agent.links.items()},
        relayed or {},
        amplification,
    )


def reversing(network: Network, name: str) -> Network:
    """One agent alone, in reverse gear. Nothing is coupled to such an agent."""
    agent = network.agents[name]
    assert agent.kind.reverse is not None
    alone = replace(agent, kind=agent.kind.reverse, neighbours=(), reference=Reference())
    return replace(network, agents={name: alone})


def reverse_content(content: DesignData, name: str) -> DesignData:
    """An agent's reverse law and its proof, as the design of `reversing`."""
    member, law = content.members[name], content.law(name).reverse
    assert law is not None
    return replace(
        content,
        laws=(law,),
        links={},
        self_contained=(),
        members={name: replace(member, law=0, neighbours=(), guidance=None)},
        proof=content.proof["reverse"][str(member.law)],
    )
