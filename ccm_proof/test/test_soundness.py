"""The checker trusts nothing in a design file."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

from ccm_core import Design
from ccm_core.internal import DesignData, content_of
from ccm_proof import verify
from ccm_synthesis import synthesize
from support.models import fleet


def design_of(document):
    return Design(DesignData.from_text(json.dumps(document), "d"))


def document_of(design):
    return json.loads(content_of(design).to_text())


@pytest.fixture
def document(saved):
    return json.loads(saved("three_agent").read_text())


def test_spoiling_any_one_coefficient_fails(document):
    tables = [document["laws"][0][key] for key in ("W", "rho", "direction")] + [
        document["links"][0]["rho"]
    ]
    for term in (term for table in tables for term in table):
        kept = term[3]
        term[3] = float(Fraction(kept)) * 1.5 - 1
        assert not verify(design_of(document)).certified, term
        term[3] = kept
    assert verify(design_of(document)).certified


@pytest.mark.parametrize(
    "tamper",
    [
        lambda d: d.update(rate=0.6),
        lambda d: d.update(gain="decentralized"),
        lambda d: d["model"].update(text=d["model"]["text"].replace("k: 0.001", "k: 0.002")),
        lambda d: d["model"].update(text=d["model"]["text"].replace("[-5, 5]", "[-6, 6]")),
        lambda d: d["laws"][0]["region"].__setitem__(0, [-6, 6]),
        lambda d: d["laws"][0]["features"][0].update(scale=6),
        lambda d: d["laws"][0]["W"].append([0, 0, [0, 0, 1], 1e-30]),
        lambda d: d["agents"]["robot2"].update(neighbours=["robot1"]),
        lambda d: d["agents"].pop("robot3") and d["agents"]["robot2"]["neighbours"].pop(),
        lambda d: d["proof"]["certificates"].popitem(),
        lambda d: d["proof"].update(slacks={}),
        lambda d: d["proof"].update(time_unit=-2),
        lambda d: d["proof"]["bounds"].update({"upper 0": 2}),
        lambda d: d["proof"]["bounds"].update({"lower 0": 0}),
    ],
)
def test_nothing_in_the_file_is_trusted(document, tamper):
    tamper(document)
    verdict = verify(design_of(document))
    assert not verdict.certified
    assert verdict.problem
    assert verdict.overshoot is None


def scalar_design(dynamics, squares, region="{x: [-1, 1]}", split=()):
    """x' = -x's design, with other dynamics and a certificate written by hand."""
    document = document_of(
        synthesize(fleet({"x": "-x"}, inputs=[], rate=0.5, region={"x": [-1, 1]}))
    )
    document["model"]["text"] = (
        f"{{rate: 0.5, types: {{t: {{states: [x], "
        f"dynamics: {{x: '{dynamics}'}}, region: {region}}}}},"
        " agents: {robot1: {type: t}}}"
    )
    del document["dynamics"]
    document["laws"][0]["W"] = [[0, 0, [0], 1]]
    document["laws"][0]["region"] = [[-1, 1] if region != "{}" else [None, None]]
    document["proof"] |= {"time_unit": 0.5, "units": [[1]], "bounds": {"lower 0": 1, "upper 0": 1}}
    corners = [squares] * 2 ** len(split)
    document["proof"]["certificates"] = {"rate node 0": {"split": list(split), "corners": corners}}
    return design_of(document)


def square(vector, weight=1, multiplier="1"):
    return {
        "multiplier": multiplier,
        "basis": [[0], [0, 0]],
        "weights": [weight],
        "vectors": [vector],
    }


@given(st.integers(-999, 999), st.integers(12, 90))
@settings(max_examples=15)
def test_a_bad_zone_too_narrow_for_sampling_or_for_doubles_is_found(centre, digits):
    """-T / 2 = (x - c)^2 + offset, so a negative offset fails on a zone of 10^(-digits/2)."""
    certificate = [square([-centre, 1000], "1/1000000")]
    for sign, holds in (("-", True), ("+", False)):
        dynamics = f"-x/2 - (x - ({centre})/1000)^3/3 {sign} 1e-{digits}*x"
        assert verify(scalar_design(dynamics, certificate)).certified == holds


def test_a_narrow_spike_in_a_smooth_term_is_found():
    design = document_of(
        synthesize(
            fleet({"x": "-x + 1e-12*tanh(1e9*(x - 0.1234))"}, inputs=[], region={"x": [-1, 1]})
        )
    )
    design["model"]["text"] = design["model"]["text"].replace("1e-12", "1e-9")
    assert not verify(design_of(design)).certified


@pytest.mark.parametrize(
    ("dynamics", "squares", "options"),
    [
        ("-x + x^3/3", [square([0, 1], -1)], {}),
        ("-x + x^3/6", [square([1, 0], 0.5, "box 0")], {"region": "{}"}),
        ("-x + 1e-30*x^2", [], {"region": "{}"}),
        ("-x/4 - x^3/3", [], {"split": [0]}),
    ],
    ids=[
        "a negative weight",
        "a box on an unbounded state",
        "a residual that grows",
        "ends of a curved variable",
    ],
)
def test_a_certificate_that_cheats_fails(dynamics, squares, options):
    assert verify(scalar_design("-x", [], options.get("region", "{x: [-1, 1]}"))).certified
    assert not verify(scalar_design(dynamics, squares, **options)).certified
