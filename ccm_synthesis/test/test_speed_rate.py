import json

import pytest

from ccm_core import Design
from ccm_core.internal import DesignData, content_of
from ccm_synthesis import verify
from support.bases import trio_design
from support.oracle import least_margins


def test_each_gear_has_the_rate_that_verify_states_and_little_more():
    margins = least_margins(trio_design("differential"))
    assert len(margins) == 2
    assert -1e-9 < min(margins) <= max(margins) < 0.2


def test_verify_says_what_is_claimed_at_rest():
    verdict = verify(trio_design("differential"))
    figures = verdict.speed_rates["robot2"]
    assert figures["slope"] * 0.6 - figures["growth_at_rest"] == pytest.approx(verdict.rate)
    assert figures["reverse_from"] == -0.3 < figures["forward_from"] < 0 < figures["reverse_to"]
    (note,) = (note for note in verdict.notes if "at rest" in note)
    assert "convergence is not claimed" in note
    assert f"exp({figures['growth_at_rest']:.3g} t)" in note


@pytest.mark.parametrize(
    "tamper",
    [
        lambda law, _: law["speed_rate"].update(growth=0.0),
        lambda law, _: law["speed_rate"].update(slope=3.0),
        lambda law, _: law["reverse"].update(Y=law["Y"]),
        lambda law, _: law["reverse"]["region"].__setitem__(3, [-0.6, 0.06]),
        lambda law, _: law.pop("reverse"),
        lambda law, _: law["motion"]["channels"]["linear_x"].update(high=2.0),
        lambda law, _: law["motion"].update(delay=0.5),
        lambda _, design: design["agents"]["robot1"].update(start=[0.0, 0.0, 1.0]),
        lambda _, design: design["proof"]["reverse"]["0"]["certificates"].popitem(),
    ],
)
def test_nothing_that_a_base_adds_to_the_file_is_trusted(tamper):
    document = json.loads(content_of(trio_design("differential")).to_text())
    tamper(document["laws"][0], document)
    assert not verify(Design(DesignData.from_text(json.dumps(document), "d"))).certified
