import json

import pytest
from hypothesis import given, settings, strategies as st

from ccm_core import Design, InputError
from ccm_core._design.design import DesignData, content_of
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
        ('{"kind": "ccm design", "format": 5}', "needs a later release"),
        ('{"a": ' + "[" * 200_000, "nested too deeply"),
        ('{"a": ' + "9" * 9000 + "}", "too long"),
    ],
    ids=["yaml", "syntax", "format", "nesting", "digits"],
)
def test_a_file_that_is_no_design_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        DesignData.from_text(text, "d")


@settings(max_examples=400)
@given(st.data())
def test_a_damaged_design_loads_whole_or_is_refused_with_its_place(saved, data):
    document = json.loads(saved("three_agent").read_text()) | {"proof": {}}
    try:
        content = DesignData.from_text(json.dumps(data.draw(damaged(document))), "d.json")
    except InputError as error:
        assert str(error).startswith("d.json")
    else:
        assert DesignData.from_text(content.to_text(), "d.json").design_id == content.design_id


# x' and y' are zero, and z' = u + the sum of sin(other.x).
LATEST = {
    "proved_inputs": [[-1.0, None]],
    "changed_rows": [2],
    "equations": {
        "rates": {"constants": ["1/3"], "steps": [["add", 3, 4]], "results": [5, 5, 6]},
        "summands": {"constants": [], "steps": [["sin", 3, 0]], "results": [4]},
        "others": ["x"],
    },
    "relative_region": [[None, None], [0.5, 2.0], [None, None]],
}


def with_law(saved, keys, **others):
    document = json.loads(saved("three_agent").read_text()) | {"proof": {}} | others
    document["laws"] = [law | keys for law in document["laws"]]
    return document


def test_the_format_is_the_first_that_holds_the_design(saved):
    cases = [(with_law(saved, {}), 1), (with_law(saved, {}, proof={"format": 3}), 3)]
    cases += [(with_law(saved, {k: v}), 3) for k, v in LATEST.items() if k != "changed_rows"]
    for document, number in [*cases, (with_law(saved, LATEST), 3)]:
        written = DesignData.from_text(json.dumps(document), "d").to_text()
        assert json.loads(written) == document | {"format": number}


def test_a_robot_hears_the_neighbours_that_it_cancels_whatever_the_gain(saved):
    document = with_law(saved, LATEST, gain="decentralized")
    share = DesignData.from_text(json.dumps(document), "d").share("robot1")
    assert (list(share.neighbours), share.to_json()["format"]) == (["robot2"], 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"equations": None}, "changed_rows: a change of inputs needs `equations`"),
        ({"changed_rows": [1, 2]}, "changed_rows: expected 1 different states"),
        ({"steps": [["sin", 3, 0]]}, "changed_rows: expected states whose rates .* are affine"),
        ({"proved_inputs": [[1, 0]]}, "proved_inputs.0: the range is empty"),
        ({"relative_region": [[0, 1]]}, "relative_region: expected 3 entries"),
        ({"others": ["w"]}, "the equations read 'w', which a neighbour lacks"),
        ({"steps": [["eval", 0, 0]]}, r"rates.steps.0.0: unknown operation 'eval'"),
        ({"steps": [["add", 0, 6]]}, r"rates.steps.0.2: expected a whole number from 0 to 5"),
        ({"steps": [["pi", 0, 0]] * 50_001}, "rates.steps: over the limit of 50,000"),
    ],
)
def test_bad_premises_are_refused_with_their_place(saved, change, words):
    equations = LATEST["equations"] | change | {"rates": LATEST["equations"]["rates"] | change}
    with pytest.raises(InputError, match=words):
        DesignData.from_text(
            json.dumps(with_law(saved, LATEST | {"equations": equations} | change)), "d"
        )


@given(st.data())
def test_damaged_premises_load_whole_or_are_refused(saved, data):
    keys = data.draw(damaged(LATEST).filter(lambda keys: isinstance(keys, dict)))
    try:
        content = DesignData.from_text(json.dumps(with_law(saved, keys)), "d.json")
    except InputError as error:
        assert str(error).startswith("d.json")
    else:
        assert DesignData.from_text(content.to_text(), "d.json").design_id == content.design_id
