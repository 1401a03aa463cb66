import json
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

from ccm_core import Design, InputError
from ccm_core.internal import DesignData
from ccm_synthesis import verify
from support.fuzzing import damaged
from support.oracle import oracle_for


def design_of(document):
    return Design(DesignData.from_text(json.dumps(document), "d"))


def test_every_design_saved_in_format_1_still_opens_and_is_certified(saved):
    paths = sorted(saved("three_agent").parent.glob("*.json"))
    assert len(paths) >= 6
    assert [path.name for path in paths if not verify(path).certified] == []


@pytest.mark.lengthy
def test_a_spoiled_design_that_passes_is_truly_valid(saved):
    draw, verdicts = random.Random(0), []
    for _ in range(60):
        document = json.loads(saved("three_agent").read_text())
        law = document["laws"][0]
        terms = draw.choice([law["W"], law["rho"], document["links"][0]["rho"]])
        row, column, powers, _ = draw.choice(terms)
        change = draw.choice([-1, 1]) * 10.0 ** draw.randint(-6, 1)
        for term in terms:
            if {*term[:2]} == {row, column} and term[2] == powers:
                term[3] = float(Fraction(term[3])) + change
        verdicts.append(verify(design := design_of(document)).certified)
        if verdicts[-1]:
            assert oracle_for(design).slowest_rate(samples=100, descents=1) >= 0.5
    assert min(verdicts.count(True), verdicts.count(False)) >= 5, verdicts.count(True)


@pytest.mark.lengthy
@settings(max_examples=250)
@given(st.data())
def test_a_damaged_proof_gives_a_verdict_or_an_input_error(saved, data):
    document = json.loads(saved("limits_and_disturbance").read_text())
    key = data.draw(st.sampled_from(["proof", "proof", "laws", "links", "agents"]))
    document[key] = data.draw(damaged(document[key]))
    try:
        verdict = verify(design_of(document))
    except InputError as error:
        assert str(error).startswith("d:")
    else:
        assert verdict.certified or verdict.problem
