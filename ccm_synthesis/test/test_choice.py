"""Which method and which gains ccm picks."""

import pytest

from ccm_core.internal import content_of
from ccm_synthesis import synthesize, verify
from support.models import ANDRIEU_PRIEUR, BOX, cubic_chain, fleet

pytestmark = pytest.mark.lengthy

PENDULUM = {"q": "w", "w": "9*sin(q) + u"}
CAR = {"x": "v*cos(q)", "y": "v*sin(q)", "q": "w", "v": "a"}


def chosen(model, **options):
    lines = []
    content = content_of(synthesize(model, progress=lines.append, **options))
    return content.gain, "standalone" in content.proof.value, "\n".join(lines)


@pytest.mark.parametrize(
    "model",
    [fleet(PENDULUM), fleet(ANDRIEU_PRIEUR, region=BOX), fleet(ANDRIEU_PRIEUR), cubic_chain(3)],
    ids=["pendulum", "bounded", "global", "chain"],
)
def test_with_no_period_a_model_that_rho_serves_gets_the_design_of_rho(model):
    lines = []
    design = synthesize(model, progress=lines.append)
    assert content_of(design).design_id == content_of(synthesize(model, gain="rho")).design_id
    assert any("chose" in line and "--gain rho" in line for line in lines)
    assert verify(design).sampled_rate is None


def test_with_a_period_the_gains_are_free_and_that_is_said():
    gain, is_standalone, lines = chosen(fleet(PENDULUM, period=0.02))
    assert (gain, is_standalone) == ("neighbour", True)
    assert "chose free gains (--gain neighbour)" in lines
    assert "rate 0.5 is proved for inputs held up to 0.02 s" in lines


def test_a_structure_or_a_solver_that_is_named_is_kept():
    model = fleet(PENDULUM, period=0.02)
    assert chosen(model, gain="decentralized")[:2] == ("decentralized", False)
    assert chosen(model, solver="clarabel")[:2] == ("rho", False)


@pytest.mark.parametrize("gain", ["auto", "rho"])
def test_limits_stand_in_for_the_killing_condition(gain):
    limits = {"w": [-3, 3], "a": [-3, 3]}
    model = fleet(CAR, inputs=list(limits), region={"v": [1, 2]}, input_limits=limits)
    assert chosen(model, gain=gain)[:2] == ("neighbour" if gain == "auto" else gain, True)


def test_a_range_that_ccm_assumes_is_stated_and_claims_no_energy():
    model = fleet(CAR, inputs=["w", "a"], region={"v": [1, 2]}, input_limits={"a": [-3, 3]})
    verdict = verify(synthesize(model))
    assert any("the proof takes w in [-" in note for note in verdict.notes)
    assert verdict.max_initial_energy is None


def test_gains_that_would_not_stand_a_late_command_are_made_gentler():
    limits = {"w": [-3, 3], "a": [-3000, 3000]}  # in millimetres
    model = fleet(
        CAR, inputs=list(limits), region={"v": [1000, 2000]}, input_limits=limits, period=0.02
    )
    assert synthesize(model).delay_margin > 0.02


def test_a_unicycle_with_no_period_needs_no_flag():
    limits = {"v": [0.1, 0.6], "w": [-1, 1]}
    model = fleet(
        {"x": "v*cos(q)", "y": "v*sin(q)", "q": "w"}, 0.2, inputs=["v", "w"], input_limits=limits
    )
    assert chosen(model)[:2] == ("neighbour", True)
