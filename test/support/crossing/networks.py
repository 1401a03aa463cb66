"""Generated networks of each structure, with the structure that ccm should pick for each."""

import random


def _agents(types, heard, **common):
    return {f"a{k}": {"type": own, "neighbours": heard(k), **common} for k, own in enumerate(types)}


def _ahead(k):
    return [f"a{k - 1}"] * (k > 0)


def _line(count):
    return lambda k: [f"a{j}" for j in (k - 1, k + 1) if 0 <= j < count]


def _period(draw):
    return draw.choice(({}, {"period": 0.02}))


def string(draw, count=4):
    headway, lag, drag = draw.choice((0.6, 1, 1.5)), draw.choice((0.1, 0.4)), draw.choice((0, 0.01))
    engine = {"v": f"a - {drag}*v^2", "a": f"(u - a)/{lag}"}
    lead = {"states": ["v", "a"], "inputs": ["u"], "dynamics": engine, "region": {"v": [-5, 5]}}
    car = lead | {"states": ["e", "v", "a"]}
    car["dynamics"] = {"e": f"neighbour_sum(other.v) - v - {headway}*a", **engine}
    if draw.random() < 0.5:
        lead |= {"disturbances": {"d": 0.1}, "dynamics": engine | {"v": engine["v"] + " + d"}}
    agents = _agents(["lead"] + ["car"] * (count - 1), _ahead)
    return {"rate": 0.2, "types": {"lead": lead, "car": car}, "agents": agents} | _period(draw)


def tanks(draw):
    """Each feeds the next ones, which only their own drains can correct."""
    strength = draw.choice((2, 4))
    dynamics = {"h": f"-h - q + neighbour_sum({strength}*tanh(other.h))", "q": "u - q^3/10"}
    tank = {"states": ["h", "q"], "inputs": ["u"], "dynamics": dynamics}
    tank["region"] = {"h": [-2, 2], "q": [-2, 2]}
    drain = {"states": ["h"], "inputs": [], "region": {"h": [-2, 2]}}
    drain["dynamics"] = {"h": f"-h + neighbour_sum({strength}*sin(other.h))"}
    heard = ([], ["a0"], ["a0", "a1"], ["a2"], ["a3", "a2"])
    agents = _agents(["tank", "drain", "tank", "drain", "drain"], heard.__getitem__)
    return {"rate": 0.3, "types": {"tank": tank, "drain": drain}, "agents": agents} | _period(draw)


def _pulled(states, inputs, dynamics):
    own = {"states": states, "inputs": inputs, "dynamics": dynamics, "parameters": {"K": 2}}
    return own | {"relative_region": {"d": [-1, 1]}}


def grid(draw):
    pull, count = "neighbour_sum(K*sin(other.d - d))", draw.choice((4, 6))
    types = {
        "gen": _pulled(["d", "w"], ["u"], {"d": "w", "w": f"(u - w + {pull})/2"}),
        "load": _pulled(["d"], [], {"d": pull}),
    }
    lines = [{"K": draw.choice((1.5, 2, 3))} for _ in range(count)]

    def heard(k):
        return {f"a{(k + 1) % count}": lines[k], f"a{(k - 1) % count}": lines[k - 1]}

    return {
        "rate": 0.2,
        "types": types,
        "agents": _agents(["gen", "load"] * (count // 2), heard),
    } | _period(draw)


def pinned_chain(draw):
    pull, count = "neighbour_sum(K*sin(other.d - d))", draw.choice((3, 5, 8))
    types = {
        "pin": _pulled(["d"], ["u"], {"d": f"u + {pull}"}),
        "free": _pulled(["d"], [], {"d": pull}),
    }
    agents = _agents(["pin"] + ["free"] * (count - 1), _line(count))
    return {"rate": 1 / count**2, "types": types, "agents": agents} | _period(draw)


def leaky_ring(draw):
    """Directed links that are far stronger than the leak, and vary with the states."""
    strength, count = draw.choice((10, 20)), draw.choice((3, 5))
    own = _pulled(["d"], [], {"d": f"-d/2 + neighbour_sum({strength}*sin(other.d - d))"})
    if draw.random() < 0.5:
        own |= {"disturbances": {"n": 0.1}, "dynamics": {"d": own["dynamics"]["d"] + " + n"}}
    agents = _agents(["t"] * count, lambda k: [f"a{(k + 1) % count}"])
    return {"rate": 0.4, "types": {"t": own}, "agents": agents}


def carried_load(draw):
    count, stiffness = draw.choice((1, 2, 3)), draw.choice((5, 10))
    pull = f"neighbour_sum({stiffness}*(other.x - x) + sin(other.x - x) + 0.2*(other.v - v))"
    robot = {"states": ["x", "v"], "inputs": ["u"], "dynamics": {"x": "v", "v": f"u + {pull}"}}
    load = robot | {"inputs": [], "dynamics": {"x": "v", "v": f"{pull}/2"}}
    if draw.random() < 0.5:
        load |= {"disturbances": {"n": 0.1}, "dynamics": {"x": "v", "v": f"{pull}/2 + n"}}
    agents = _agents(["robot"] * count, lambda _: ["load"])
    agents["load"] = {"type": "load", "neighbours": list(agents)}
    return {"rate": 0.5, "types": {"robot": robot, "load": load}, "agents": agents} | _period(draw)


def family(draw):
    count = draw.choice((6, 9))
    dynamics = {"q": "w", "w": "(-g*sin(q) + u + neighbour_sum(other.m*sin(other.q - q))/4)/m"}
    own = {
        "states": ["q", "w"],
        "inputs": ["u"],
        "parameters": {"g": 1, "m": 1},
        "dynamics": dynamics,
    }
    agents = _agents(["t"] * count, _line(count))
    for agent in agents.values():
        agent["parameters"] = {"g": round(draw.uniform(5, 9), 2), "m": round(draw.uniform(1, 2), 2)}
    return {"rate": 0.5, "period": 0.02, "types": {"t": own}, "agents": agents}


NETWORKS = {
    string: "cascade",
    tanks: "cascade",
    grid: "diffusive",
    pinned_chain: "diffusive",
    leaky_ring: "max-separable",
    carried_load: "group",
    family: "sum-separable",
}


def network_model(make, seed):
    return make(random.Random(f"{make.__name__} {seed}"))
