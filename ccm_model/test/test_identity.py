import pytest
import yaml

from ccm_model._file.reader import parse_with_files
from ccm_model._identity import model_id_of

MODEL = """
rate: 0.5
types:
  cart:
    states: [x, v]
    inputs: [u]
    parameters: {m: 1, k: 2}
    dynamics: {x: v, v: -k*x**3 + u + neighbour_sum(other.x - x)}
    mass_matrix: {x: [1, 0], v: [0, m]}
    region: {x: [-1, 1], v: [-1, 1]}
agents:
  b: {type: cart, neighbours: [a, c], reference: {file: path.csv, robot: "01"}}
  a: {type: cart, initial: {x: 1}, reference: path.csv}
  c: {type: cart, initial: {x: 1}}
"""
FILES = {"path.csv": "t,x\n0,0\n1,1\n"}


def identity(text, files=FILES):
    parse_with_files(text, "model.yaml", files)
    return model_id_of(text, files)


def edited(old, new):
    assert old in MODEL
    return MODEL.replace(old, new)


@pytest.mark.parametrize(
    "text",
    [
        "# today\n---\n" + edited("rate: 0.5\n", "rate: 0.5  # 1/s\n\n\n"),
        "name: mine\nformat: 1" + MODEL,
        MODEL.replace("\n", "\r\n"),
        yaml.safe_dump(yaml.load(MODEL, yaml.BaseLoader), default_style='"', sort_keys=False),
        edited("rate: 0.5\n", "") + "rate: 5e-1",
        edited("{m: 1, k: 2}", "{k: '2.', m: 1.0}"),
        edited("-k*x**3 + u + neighbour_sum", "-k * x^3.0+u+neighbor_sum"),
        edited("neighbours: [a, c]", "neighbors: [c, a]"),
        edited("[-1, 1], v: [-1, 1]", "&unit [-1, 1], v: *unit"),
        edited("reference: path.csv", "reference: {file: path.csv}"),
        edited("c: {type: cart,", "c: {reference: , type: cart,"),
        edited("  c: {type: cart, initial: {x: 1}}\n", "").replace(
            "agents:", "agents:\n  c: {type: cart, initial: {x: 1}}"
        ),
    ],
)
def test_another_way_to_write_a_model_is_the_same_model(text):
    assert identity(text) == identity(MODEL)


def test_a_path_file_counts_by_its_rows_and_not_by_its_place():
    moved = edited("path.csv", "/data/run 1.csv")
    assert identity(moved, {"/data/run 1.csv": "t,x\r\n0,0\r\n1,1\r\n\r\n"}) == identity(MODEL)
    assert identity(MODEL, {"path.csv": "t,x\n0,0\n1,2\n"}) != identity(MODEL)
    fleet = MODEL[: MODEL.index("agents")]
    fleet += "fleet: {type: cart, count: 2, topology: path, reference: '{i}.csv'}"
    assert identity(fleet, {"1.csv": "a", "2.csv": "b"}) != identity(
        fleet, {"1.csv": "b", "2.csv": "a"}
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.5", "0.50000000000000000000000000000000001"),
        ("k: 2", "k: 20"),
        ("[x, v]", "[v, x]"),
        ("{x: [1, 0], v: [0, m]}", "{v: [0, m], x: [1, 0]}"),
        ("-k*x", "k*x"),
        ("[a, c]", "[a]"),
        ('"01"', '"1"'),
        ("c: {type: cart, initial: {x: 1}", "c: {type: cart, initial: {v: 1}"),
    ],
)
def test_a_real_change_makes_another_model(old, new):
    assert identity(edited(old, new)) != identity(MODEL)
