import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccm_core import Design, InputError
from ccm_core._design.design import Content, content_of
from ccm_core._design.share import Share
from support.fuzzing import damaged


def test_a_design_is_saved_as_it_was_loaded(saved, tmp_path):
    Design.load(saved("three_agent")).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(
        saved("three_agent").read_text()
    )


def test_a_share_holds_only_the_robot_and_its_neighbours(saved, tmp_path):
    content_of(Design.load(saved("three_agent"))).share("robot1").save(tmp_path / "share.json")
    assert list(Share.load(tmp_path / "share.json").neighbours) == ["robot2"]
    assert "robot3" not in (tmp_path / "share.json").read_text()


def test_an_unknown_agent_gets_the_valid_ones(saved):
    with pytest.raises(InputError, match=r"did you mean 'robot2'.*robot1, robot2, robot3"):
        content_of(Design.load(saved("three_agent"))).share("Robot2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rate: 1", "not a design file"),
        ('{"kind": "ccm design",\n"format": }', "d:2: not valid JSON"),
        ('{"kind": "ccm design", "format": 3}', "needs a later release"),
        ('{"a": ' + "[" * 200_000, "nested too deeply"),
        ('{"a": ' + "9" * 9000 + "}", "too long"),
    ],
    ids=["yaml", "syntax", "format", "nesting", "digits"],
)
def test_a_file_that_is_no_design_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        Content.from_text(text, "d")


@settings(max_examples=400)
@given(st.data())
def test_a_damaged_design_loads_whole_or_is_refused_with_its_place(saved, data):
    document = json.loads(saved("three_agent").read_text()) | {"proof": {}}
    try:
        content = Content.from_text(json.dumps(data.draw(damaged(document))), "d.json")
    except InputError as error:
        assert str(error).startswith("d.json")
    else:
        assert Content.from_text(content.to_text(), "d.json").design_id == content.design_id
