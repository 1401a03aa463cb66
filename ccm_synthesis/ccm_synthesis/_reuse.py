"""A design's feedback and proof, for a model that differs only in where the robots go."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ccm_core import InputError
from ccm_core.internal import DesignData, Equations, PathLike
from ccm_model.internal import Network, identified, model_id_of, network_of
from ccm_planning.internal import with_path
from ccm_proof.internal import equations_of, matching_parts, member_of
from ccm_synthesis._content import aspects_of, with_parameters
from ccm_synthesis._model import Model, network_in
from ccm_synthesis._timing.estimates import with_timing


def _differences(old: Network, new: Network, proved: DesignData) -> Iterator[str]:
    yield from (f"the design has no agent {n}" for n in new.agents if n not in old.agents)
    yield from (f"the model has no agent {n}" for n in old.agents if n not in new.agents)
    if old.agents.keys() != new.agents.keys():
        return
    if list(old.agents) != list(new.agents):
        yield "the agents are in another order"
    pairs = {
        (old.agents[name].kind, a.kind): name
        for name, a in reversed([*new.agents.items()])
        if old.agents[name].kind is not a.kind
    }
    for (before, after), name in pairs.items():
        was, now = aspects_of(before), aspects_of(after)
        yield from (f"they differ in the {key} of {name}" for key in was if was[key] != now[key])
    for name, agent in new.agents.items():
        if (agent.neighbours, agent.links) != (old.agents[name].neighbours, old.agents[name].links):
            yield f"they differ in the neighbours of {name}"
        if agent.agrees != old.agents[name].agrees:
            yield f"only in one of them has {name} `consensus`"
    if new.rate not in (old.rate, proved.rate):
        yield f"the model's rate is {float(new.rate):g}, and was {float(old.rate):g}"


def carried_over(content: DesignData, network: Network) -> DesignData:
    """The design with this model inside it, yet to be checked.

    A design stores nothing that depends on a reference. Raises `InputError`, naming the
    difference, if the model needs another design.
    """
    old = network_of(content)
    if model_id_of(old.text, old.files) == model_id_of(network.text, network.files):
        network = replace(old, name=network.name)  # the proof follows the order of its own keys
    if difference := next(_differences(old, network, content), None):
        raise InputError(f"the design is for another model: {difference}")
    members = {
        name: member_of(agent, was.law, was.parameters, was.relayed, was.amplification)
        for name, agent in network.agents.items()
        if (was := content.members.get(name))
    }
    content = replace(content, model_text=network.text, model_files=network.files)
    content = identified(replace(content, name=network.name, members=members))
    matching_parts(content, network)
    has_moved = any(a.initial != old.agents[name].initial for name, a in network.agents.items())
    if not has_moved and content.delay_margin is not None:
        return content
    # The estimates sample unbounded states about their starts.
    periods = {agent.kind: content.law(name).max_period for name, agent in network.agents.items()}
    return with_timing(content, network, lambda: None, periods)


def with_dynamics(content: DesignData, network: Network) -> DesignData:
    """The design with the equations by which its robots come to rest, where a law has none."""
    found: list[Equations | None] = [None] * len(content.laws)
    for index, name in content.example.items():
        law = content.laws[index]
        if not (law.equations or (law.drive and law.drive.base_kind)):
            with suppress(InputError):  # equations that are too long for a share
                found[index] = equations_of(network.agents[name].kind)
    return replace(with_parameters(content, network), dynamics=tuple(found) if any(found) else ())


def adapted(
    content: DesignData, model: Model | PathLike | None, path: PathLike | None
) -> DesignData:
    """The design, carried over to this model and this reference file, where they are given."""
    if not (model or path):
        return content
    network = network_in(model) if model else replace(network_of(content), name=content.name)
    return carried_over(content, with_path(network, path) if path else network)
