"""References that a robot makes for itself: `manual`, `follow` and `consensus`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from ccm_core import InputError
from ccm_core.internal import CONSENSUS, FOLLOW, MANUAL, Guidance, headings_of, unknown_name
from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Agent, Kind, Reference
from ccm_model._symbols import symbol

_FURTHER_KEYS = {MANUAL: (), FOLLOW: ("gap",), CONSENSUS: ("offset",)}
_TRUE = ("true", "1")  # as a file has it, and as `Model` writes it
_AGILITY = ("ackermann", "differential", "omnidirectional")  # each can drive those before it


def read_guided(
    node: YamlNode, role: str, kind: Kind, initial: tuple[float, ...], fleet: Mapping[str, Fraction]
) -> Reference:
    """The station's plan for such a robot is to stand: at its start, or else at its offset."""
    entries, own = node.mapping(valid=(role, *_FURTHER_KEYS[role])), kind.type
    if role != FOLLOW and entries[role].text().lower() not in _TRUE:
        entries[role].fail("expected true; leave the key out otherwise")
    if role == CONSENSUS:
        offsets = node.child("offset").mapping("state", own.states)
        if problem := next(_consensus_problems(kind, [*offsets]), None):
            node.fail(problem)
        start = {n: float(Formula(e, tuple(fleet)).value(fleet)) for n, e in offsets.items()}
        return Reference(node.place, start, guidance=Guidance(role))
    if not (own.drive and own.drive.base_kind) or own.sums:
        node.fail(f"`{role}` is for a wheeled robot that is not coupled, such as a `base`")
    guidance = Guidance(role)
    if role == FOLLOW:
        gap = Formula(node.require("gap"), tuple(fleet)).value(fleet)
        if not 0.01 <= gap <= 1000:
            node.child("gap").fail("expected metres, from 0.01 to 1,000")
        guidance = Guidance(role, entries[role].text(), float(gap))
    fields = zip(own.states, own.drive.odometry, initial, strict=True)
    pose = {name: value for name, field, value in fields if field in ("x", "y", "yaw")}
    return Reference(node.place, pose, awaits_path=True, guidance=guidance)


def _consensus_problems(kind: Kind, shifted: list[str]) -> Iterator[str]:
    own = kind.type
    if own.sums or any(kind.relative_region):
        yield "`consensus` is for agents that act on each other only through their feedback"
    if own.disturbances:
        yield "`consensus` takes no `disturbances`, as no tube is proved on differences"
    if headings_of(own.drive):
        yield "`consensus` is not for a robot whose odometry has a heading; use `follow`"
    states = {symbol(0, name) for name in own.states + own.inputs}
    if not own.inputs or any(e.free_symbols & states for b in own.input_columns for e in b):
        yield "`consensus` needs inputs whose factors are constant"
    for name in shifted:
        if any(rate.has(symbol(0, name)) for rate in own.rates):
            yield f"the dynamics depend on {name}, so agents cannot keep an offset in it"
        if kind.region[own.states.index(name)]:
            yield f"{name} has an offset, so it can have no range under `region`"


def _following_problems(agent: Agent, agents: Mapping[str, Agent]) -> Iterator[str]:
    guidance = agent.reference.guidance
    assert guidance and agent.kind.type.drive
    if guidance.leader not in agents:
        yield unknown_name("agent", guidance.leader, agents)
    if guidance.leader not in agent.neighbours:
        yield f"{agent.name} must hear {guidance.leader} to follow it; add that to its `neighbours`"
    leader, own = agents[guidance.leader], agent.kind.type.drive.base_kind
    theirs = leader.kind.type.drive and leader.kind.type.drive.base_kind
    if theirs not in _AGILITY[: _AGILITY.index(own) + 1]:
        what = f"a base of the kind {theirs}" if theirs else "no wheeled robot"
        yield f"a base of the kind {own} cannot keep to the trail of {leader.name}, which is {what}"
    if guidance.gap <= (touching := agent.kind.radius + leader.kind.radius):
        yield f"the gap must be over {touching:g} m, the radii of {agent.name} and {leader.name}"
    seen = {agent.name}
    while (ahead := leader.reference.guidance) and ahead.leader in agents:
        if leader.name in seen:
            yield f"{leader.name} follows itself, through others; one of them must lead"
        seen.add(leader.name)
        leader = agents[ahead.leader]


def _agreeing_problems(agent: Agent, agents: Mapping[str, Agent]) -> Iterator[str]:
    for other in map(agents.__getitem__, agent.neighbours):
        if other.kind is not agent.kind:
            yield f"{agent.name} and {other.name} must have the same type and parameters to agree"
        if other.neighbours and not (other.agrees and agent.name in other.neighbours):
            yield (
                f"{agent.name} hears {other.name}, so that must either hear nobody and lead, "
                f"or have `consensus` too and hear {agent.name}"
            )


def with_guidance_checked(agents: Mapping[str, Agent]) -> dict[str, Agent]:
    """Refuse what cannot be followed or agreed, and give each agreeing agent its offsets."""

    def offset(agent: Agent, state: str) -> float:
        return agent.reference.initial.get(state, 0.0) if agent.agrees else 0.0

    checked = dict(agents)
    for name, agent in agents.items():
        if (guidance := agent.reference.guidance) is None or guidance.role == MANUAL:
            continue
        problems = _agreeing_problems if agent.agrees else _following_problems
        if problem := next(problems(agent, agents), None):
            raise InputError(f"{agent.reference.place}: {problem}")
        if agent.agrees:
            states, others = agent.kind.type.states, map(agents.__getitem__, agent.neighbours)
            gaps = (tuple(offset(agent, s) - offset(other, s) for s in states) for other in others)
            guidance = replace(guidance, offsets=tuple(gaps))
            checked[name] = replace(agent, reference=replace(agent.reference, guidance=guidance))
    return checked
