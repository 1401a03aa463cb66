"""Slips that people make in a model, and the words that put them right."""

import pytest
import yaml

from support.commands import ccm

MODEL = """
rate: 0.5
period: 0.02
types:
  t: {states: [x], inputs: [u], dynamics: {x: u}}
agents:
  a: {type: t, neighbours: [], initial: {x: 0.3}}
"""


@pytest.mark.parametrize(
    ("right", "slip", "advice"),
    [
        ("0.02", "20 ms", "20/1000"),
        ("0.02", "20ms", "20/1000"),
        ("0.3", "30 deg", "30*pi/180"),
        ("0.3", "0,3", "0.3"),
        ("0.3", "-1,25", "-1.25"),
    ],
)
def test_the_advice_for_a_slip_is_accepted(tmp_path, right, slip, advice):
    (path := tmp_path / "model.yaml").write_text(MODEL.replace(right, slip))
    assert f"write {advice}" in ccm("expand", path, status=2).stderr
    path.write_text(MODEL.replace(right, advice))
    ccm("expand", path)


@pytest.mark.parametrize("name", ["no", "on", "Yes", "true"])
def test_expand_quotes_a_name_that_yaml_would_take_for_something_else(tmp_path, name):
    other = f"  b: {{type: t, neighbours: [{name}]}}\n"
    (path := tmp_path / "model.yaml").write_text(MODEL.replace("  a:", f"  {name}:") + other)
    keys = yaml.safe_load(ccm("expand", path).stdout)
    assert list(keys["agents"])[:1] == keys["agents"]["b"]["neighbours"] == [name]
    assert keys["period"] == 0.02
