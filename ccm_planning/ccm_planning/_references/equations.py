"""The network's dynamics, with a symbol for each agent's states and inputs."""

import sympy

from ccm_model.internal import Agent, Network, symbol


def variable(agent: Agent, name: str) -> sympy.Symbol:
    return sympy.Symbol(f"{agent.name}.{name}")


def rates_of(network: Network, agent: Agent) -> dict[sympy.Symbol, sympy.Expr]:
    """The agent's dynamics, without disturbances, in symbols that are unique in the network."""

    def renaming(member: Agent, slot: int) -> dict[sympy.Symbol, sympy.Expr]:
        own = member.kind.type
        names = {symbol(slot, n): variable(member, n) for n in own.states + own.inputs}
        return (
            names
            | member.kind.values(slot)
            | {symbol(slot, n): sympy.S.Zero for n in own.disturbances}
        )

    agent_type, names = agent.kind.type, renaming(agent, 0)
    for total, summand in agent_type.sums.items():
        terms = (
            summand.xreplace(names | renaming(network.agents[other], 1))
            for other in agent.neighbours
        )
        names[total] = sympy.Add(*terms)
    return {
        variable(agent, s): rate.xreplace(names)
        for s, rate in zip(agent_type.states, agent_type.rates, strict=True)
    }
