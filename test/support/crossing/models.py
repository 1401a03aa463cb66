"""The generator. Each feature is drawn by itself, so every pair of them comes up."""

import random

FEATURES = {
    "coupling": 0.5,
    "neighbours' parameters": 0.35,
    "own parameters": 0.3,
    "relative region": 0.3,
    "angle": 0.4,
    "bare input": 0.4,
    "mass matrix": 0.25,
    "limits": 0.35,
    "disturbances": 0.25,
    "period": 0.55,
    "odometry": 0.25,
    "second type": 0.25,
    "undriven state": 0.3,
}
"""The chance of each."""
_ON_NEIGHBOURS = {"neighbours' parameters", "relative region"}
_FORCES = ("0", "k*{q}", "-k*{q}", "k*sin({q})", "-{q}^3", "k*{q}^2", "tanh({q})", "exp({q}/3) - 1")
_PERIODIC_FORCES = ("0", "k*sin({q})", "-sin({q})", "cos({q})/2")
_PULLS = ("other.{q} - {q}", "sin(other.{q} - {q})", "(other.{q} - {q})^3", "other.{q}/2")
_DRIFTS = (
    "-2*z",
    "-z + {q}",
    "{q}",
    "-z/8",
    "-z - z^3",
    "z*{q} - z",
    "{q}^2 - z",
    "z^2 - z + {q}^3",
)


def _body(draw, has):
    """The states, dynamics and region of one type, with its first position called q."""
    shape = draw.choice(("velocity", "force", "force", "plane"))
    shape = "force" if "mass matrix" in has and shape == "velocity" else shape
    is_free = "angle" in has and draw.random() < 0.6
    force = draw.choice(_PERIODIC_FORCES if "angle" in has else _FORCES).format(q="q")
    push = "u" if "bare input" in has else draw.choice(("2*u", "-u/2", "u*(2 + cos(q))", "k*u"))
    drive = push if "bare input" in has and shape != "force" else f"{force} + {push}"
    region = {} if is_free else {"q": draw.choice(([-1, 1], [-0.6, 0.6], [-0.4, 1.5]))}
    if shape == "velocity":
        return {"inputs": ["u"], "dynamics": {"q": drive}, "region": region}
    if shape == "force":
        drag = draw.choice(("", " - w/2", " - w^3/4"))
        kind = {"inputs": ["u"], "dynamics": {"q": "w", "w": drive + drag}}
        kind["region"] = region | {"w": [-2, 2]}
        masses = {"w": [draw.choice(("2", "1 + k", "2 + cos(q)"))]}
    else:
        along = ("a*cos(q) - b*sin(q)", "a*sin(q) + b*cos(q)")
        rates = along if "angle" in has else (draw.choice(("a", "a + q", "a + p*r")), "b + p/2")
        kind = {"inputs": ["u", "a", "b"], "dynamics": {"q": drive, "p": rates[0], "r": rates[1]}}
        kind["region"] = region | ({} if "angle" in has else {"p": [-1, 1], "r": [-1, 1]})
        masses = {"p": ["2", "cos(q)/2"], "r": ["cos(q)/2", "1"]}
    return kind | ({"mass_matrix": masses} if "mass matrix" in has else {})


def _type(draw, has):
    kind = _body(draw, has)
    rates, region = kind["dynamics"], kind["region"]
    kind["parameters"] = {"k": draw.choice((0.5, 1, 2))}
    if "undriven state" in has:
        rates["z"] = draw.choice(_DRIFTS).format(q="q" if "q" in region else "sin(q)")
        region["z"] = draw.choice(([-1, 1], [-0.3, 0.3]))
    if "coupling" in has:
        is_free = "q" not in region and "relative region" not in has
        pull = draw.choice(_PULLS[:2] if is_free else _PULLS).format(q="q")
        weight = "other.k*" * ("neighbours' parameters" in has) + str(draw.choice((0.05, 0.3, 1)))
        rates[draw.choice(list(rates))] += f" + neighbour_sum({weight}*({pull}))"
    if "relative region" in has:
        kind["relative_region"] = {"q": draw.choice(([-0.5, 0.5], [-1, 1]))}
    if "limits" in has:
        kind["input_limits"] = {
            u: draw.choice(([-8, 8], [-3, 5], [-30, 30])) for u in kind["inputs"]
        }
    if "disturbances" in has:
        kind["disturbances"] = {"d": draw.choice((0.01, 0.1))}
        rates[draw.choice(list(rates))] += draw.choice((" + d", " + d*cos(q)"))
    if "odometry" in has:
        fields = {"q": "yaw", "w": "angular_z", "p": "x", "r": "y", "z": "z"}
        kind["odometry"] = {fields[state]: state for state in rates}
        commands = {"u": "angular_z", "a": "linear_x", "b": "linear_y"}
        kind["cmd_vel"] = {commands[name]: name for name in kind["inputs"]}
    return {"states": list(rates), **kind}


def crossed_model(seed):
    """The keys of a model, the options for its search, and the features that it has."""
    draw = random.Random(f"crossing {seed}")
    has = {name for name, chance in FEATURES.items() if draw.random() < chance}
    has |= {"coupling"} if has & _ON_NEIGHBOURS else set()
    types = {"t": _type(draw, has)}
    if "second type" in has:
        types["s"] = _type(draw, has - {draw.choice(sorted(has))})
    names = ["a", "b", "c"][: draw.choice((2, 3) if has & {"coupling", "second type"} else (1, 2))]
    is_mutual, agents = draw.random() < 0.6, {}
    for k, name in enumerate(names):
        heard = names[max(k - 1, 0) : k] + names[k + 1 : k + 2] * is_mutual
        agents[name] = {"type": list(types)[k % len(types)], "neighbours": heard}
        agents[name]["initial"] = {"q": draw.choice((0, 0.1, 0.3))}
        if "own parameters" in has:
            agents[name]["parameters"] = {"k": draw.choice((0.5, 0.8, 1.5))}
    keys = {"rate": draw.choice((0.2, 0.5, 1)), "types": types, "agents": agents}
    if "period" in has:
        keys |= {"period": draw.choice((0.01, 0.02, 0.1))} | draw.choice(({}, {}, {"delay": 0.02}))
    gain = draw.choice(("auto",) * 7 + ("rho", "neighbour", "decentralized"))
    return keys, {"gain": gain}, has
