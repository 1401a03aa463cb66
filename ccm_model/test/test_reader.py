import json
from fractions import Fraction

import jsonschema
import pytest
import sympy
import yaml

from ccm_core import InputError
from ccm_model._file import fleet, reader, types
from ccm_model._file.reader import parse_with_files
from ccm_model._file.schema import model_schema
from ccm_planning.internal import load_network
from ccm_synthesis import Model, neighbour_sum, other
from ccm_synthesis.internal import network_in


@pytest.fixture
def clean(examples):
    return (examples / "three_agent.yaml").read_text()


def meaning(network):
    return network.rate, [
        (
            a.name,
            a.neighbours,
            a.initial,
            a.kind.region,
            dict(a.kind.parameters),
            a.kind.type.rates,
            a.kind.type.sums,
        )
        for a in network.agents.values()
    ]


@pytest.mark.parametrize(
    "retype",
    [
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.replace("\n", "\r\n").encode("utf-16"),
        lambda t: ("# Modèle à 90°\n" + t).encode("cp1252"),
        lambda t: ("# 三台のロボット\n" + t).encode("shift_jis"),
        lambda t: t.replace("0.001", "1e-3").replace("**", "^").encode(),
        lambda t: t.replace(" - ", " \N{MINUS SIGN} ").replace("[-", "[\N{MINUS SIGN}").encode(),
        lambda t: t.replace("neighbour", "neighbor").encode(),
        lambda t: t.replace("\n", " \t\n").replace(": ", ":\N{NO-BREAK SPACE}").encode(),
        lambda t: (
            "---\n"
            + t.replace("robot1: {", "robot1: &a {").replace(
                "robot3: {type: node, neighbours: [robot2],", "robot3: {<<: *a,"
            )
            + "...\n"
        ).encode(),
        lambda t: json.dumps(yaml.safe_load(t), indent=1).encode(),
    ],
)
def test_an_ordinary_file_means_the_same_as_a_clean_one(clean, tmp_path, retype):
    (tmp_path / "m.yaml").write_bytes(retype(clean))
    assert meaning(load_network(tmp_path / "m.yaml")) == meaning(parse_with_files(clean, "m", {}))


def test_names_that_yaml_or_sympy_would_claim_are_plain_names():
    text = """
rate: 1
types:
  t: {states: [on, no, θ], inputs: [I], parameters: {lambda: 2},
      dynamics: {on: no, no: lambda*θ, θ: I}, region: {no: [-1, 1]}}
agents:
  off: {type: t, initial: {on: 3}}
"""
    agent = parse_with_files(text, "m", {}).agents["off"]
    assert (agent.kind.type.states, agent.initial, agent.kind.region[1]) == (
        ("on", "no", "θ"),
        (3, 0, 0),
        (-1, 1),
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("2*x*z", "2x*z", 12, r"write 2\*x"),
        ("    inputs", "\tinputs", 8, "a tab"),
        ("rate: 0.5", "rate: 0.5\nrate: 0.6", 5, "duplicate key 'rate', first on line 4"),
        ("region:", "regoin:", 14, "did you mean 'region'"),
        ("k*(x", "K*(x", 11, "did you mean 'k'"),
        ("[robot1, robot3]", "[robot1, robot4]", 17, "unknown neighbour 'robot4'"),
        ("[robot1, robot3]", "[robot2]", 17, "the agent itself"),
        ("[-30, 30]", "[30, -30]", 14, "reversed"),
        ("[-30, 30]", "[-0,5, 0,5]", 14, "a point for decimals"),
        ("  robot1: {", "  robot-1: {", 16, "ROS forbids"),
        ("-y + u", "-y + u^2", 13, "not affine in the input u, so it needs a range under `input_l"),
        ("-y + u", "u*neighbour_sum(other.x)", 13, "own states only"),
        ("      z: -y + u\n", "", 10, "dynamics of z are missing"),
        ("{k: 0.001}", "{x: 0.001}", 9, "already declared"),
        ("format: 1", "format: 2", 2, "format 2 is unknown"),
        ("rate: 0.5", "rate: -1", 4, "must be positive"),
        ("rate: 0.5", "rate: !!python/object/apply:os.getpid []", 4, "tags are not allowed"),
        ("name: three_agent", "name: caf\N{REPLACEMENT CHARACTER}", 3, "save the file as UTF-8"),
        ("name: three_agent", "name: " + "[" * 500, 3, "nested deeper"),
        ("{x: 1, y: 1, z: 1}", "{x: 1, y: 1, z: 1}, reference: far.csv", 16, "did not come with"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_is_named_with_its_line(clean, old, new, line, cause):
    assert old in clean
    with pytest.raises(InputError, match=f"^m.yaml:{line}: .*{cause}"):
        parse_with_files(clean.replace(old, new), "m.yaml", {})


def test_alias_expansion_and_fleet_size_are_limited(examples):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(30)
    )
    with pytest.raises(InputError, match="aliases expanded"):
        parse_with_files(bomb, "m", {})
    with pytest.raises(InputError, match="limit of 100,000 agents"):
        parse_with_files(
            (examples / "cubic_chain.yaml").read_text().replace("count: 512", "count: 1e12"),
            "m",
            {},
        )


def fleet_of(**keys):
    kind = {"states": ["x"], "parameters": {"a": 1, "b": 1, "c": 1}, "dynamics": {"x": "-a*b*c*x"}}
    return network_in(Model(rate=1, types={"t": kind}, fleet={"type": "t", **keys}))


@pytest.mark.parametrize(
    ("topology", "count", "expected"),
    [
        ("path", 3, ["2", "13", "2"]),
        ("ring", 4, ["24", "13", "24", "13"]),
        ("ring", 2, ["2", "1"]),
        ("star", 4, ["234", "1", "1", "1"]),
        ("grid", 6, ["24", "135", "26", "15", "246", "35"]),
        ("grid", 1, [""]),
    ],
)
def test_topologies(topology, count, expected):
    agents = fleet_of(count=count, topology=topology).agents.values()
    assert ["".join(name[-1] for name in agent.neighbours) for agent in agents] == expected


def test_a_fleet_takes_lists_ranges_and_formulas():
    network = fleet_of(
        count=3, topology="path", parameters={"a": [5, 6, 7], "b": {"from": 1, "to": 2}, "c": "i/n"}
    )
    assert network.agents["robot2"].kind.parameters == {
        "a": 6,
        "b": Fraction(3, 2),
        "c": Fraction(2, 3),
    }


def test_an_irrational_range_is_rounded_outwards(examples):
    low, high = load_network(examples / "planar_quadrotor.yaml").kinds[0].region[2]
    assert 0 < sympy.Rational(high.numerator, high.denominator) - sympy.pi / 3 < 1e-15
    assert low == -high


def test_a_model_from_sympy_means_the_same_as_its_file(clean, tmp_path):
    x, y, z, u, k = sympy.symbols("x y z u k")
    keys = yaml.safe_load(clean)
    dynamics = {
        x: -x + z - k * (x - neighbour_sum(other(x))),
        y: x**2 - y - 2 * x * z + z,
        z: u - y,
    }
    keys["types"]["node"] |= {"states": [x, y, z], "dynamics": dynamics, "parameters": {k: 0.001}}
    Model(**keys).save(tmp_path / "m.yaml")
    assert meaning(load_network(tmp_path / "m.yaml")) == meaning(parse_with_files(clean, "m", {}))


def test_the_schema_has_the_readers_keys_and_accepts_every_example(examples):
    schema = model_schema()
    top = schema["properties"]
    assert set(top) == set(reader.MODEL_KEYS)
    assert set(top["types"]["additionalProperties"]["properties"]) == set(types.TYPE_KEYS)
    assert set(top["agents"]["additionalProperties"]["properties"]) == {
        *reader.AGENT_KEYS,
        "neighbors",
    }
    assert set(top["fleet"]["properties"]) == set(fleet.FLEET_KEYS)
    for path in examples.glob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(path.read_text()) | {"rte": 1}, schema)
