import json

import numpy as np
import pytest
import yaml

from ccm_core import InputError
from ccm_planning._common.types import Samples
from ccm_planning._io import rows as reading
from ccm_planning._io.formats import FORMATS
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.loading import load_network
from ccm_planning._planner import check_duration, references_of

TIMES = np.arange(0, 40.01, 0.25)
ROWS = [[t, 4 * np.sin(t / 10), -4 * np.cos(t / 10)] for t in TIMES]


def table(rows=ROWS, header="t,x,y"):
    return "\n".join([header, *(",".join(f"{value:.6f}" for value in row) for row in rows)]) + "\n"


@pytest.fixture
def reference_for(examples, tmp_path):
    """The references of an example in which only robot1, or `agent`, has this one."""

    def make(reference, example="diff_drive", encoding="utf-8", agent="robot1", duration=40):
        keys = yaml.safe_load((examples / f"{example}.yaml").read_text())
        if isinstance(reference, str):
            (tmp_path / "path.csv").write_bytes(reference.encode(encoding))
            reference = "path.csv"
        keys["agents"][agent]["reference"] = reference
        (tmp_path / "m.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
        return references_of(load_network(tmp_path / "m.yaml"), duration)

    return make


def assert_on_the_circle(references, tolerance):
    for time in (0.0, 17.3, 39.0):
        states, inputs = references.at(time)
        expected = [4 * np.sin(time / 10), -4 * np.cos(time / 10), time / 10, 0.4, 0.1, 0, 0]
        np.testing.assert_allclose([*states[:5], *inputs[:2]], expected, atol=tolerance)


def test_heading_speeds_and_inputs_are_worked_out_from_expressions(reference_for):
    assert_on_the_circle(reference_for({"states": {"x": "4*sin(t/10)", "y": "-4*cos(t/10)"}}), 1e-5)


def test_they_are_worked_out_from_a_file_and_a_wrapped_heading_is_unwrapped(reference_for):
    assert_on_the_circle(reference_for(table()), 3e-3)
    wrapped = [[*row, np.angle(np.exp(0.1j * row[0]))] for row in ROWS]
    assert_on_the_circle(reference_for(table(wrapped, "t,x,y,theta")), 3e-3)


def test_waypoints_are_driven_at_the_middle_of_the_regions_speeds(reference_for):
    references = reference_for(table([row[1:] for row in ROWS[::16]], "x,y"))
    assert references.end == pytest.approx(40, rel=0.01)
    assert_on_the_circle(references, 0.12)
    with pytest.raises(InputError, match="ends at t = 39"):
        check_duration(references, 50)


class JsonLines(ReferenceFormat):
    def recognises(self, text):
        return text.startswith("[")

    def read(self, text, origin, agent, network):
        times, x, y = np.array([json.loads(line) for line in text.splitlines()]).T
        return Samples(times, {"x": x, "y": y}, range(1, len(times) + 1))


def test_a_new_kind_of_file_needs_only_its_reader(reference_for, monkeypatch):
    monkeypatch.setattr(reading, "FORMATS", [JsonLines(), *FORMATS])
    lines = [json.dumps(row) for row in ROWS]
    assert_on_the_circle(reference_for("\n".join(lines)), 3e-3)
    assert_on_the_circle(reference_for(table()), 3e-3)
    with pytest.raises(InputError, match=r"path\.csv:4: the time does not increase"):
        reference_for("\n".join(lines[:3] + lines[2:]))


def test_a_partial_reference_is_completed_through_the_coupled_network(reference_for):
    references = reference_for(
        {"states": {"x": "0.1*sin(t)"}}, "three_agent", agent="robot2", duration=3
    )
    (before, _), (now, u), (after, _) = (references.at(2 + step) for step in (-1e-4, 0, 1e-4))
    x, y, z = now.reshape(3, 3).T
    rates = [
        -x + z - 0.001 * (x - np.array([x[1], x[0] + x[2], x[1]])),
        x**2 - y - 2 * x * z + z,
        u - y,
    ]
    np.testing.assert_allclose((after - before) / 2e-4, np.ravel(rates, "F"), atol=1e-7)
    assert (x[1], u[0]) == pytest.approx((0.1 * np.sin(2), 0))
    assert abs(x[0]) > 1e-5


def test_a_reference_that_slides_sideways_is_reported_with_its_time_and_state(reference_for):
    rows = [[t, 0.4 * t, 0.01 * max(t - 20, 0) ** 2, 0] for t in TIMES]
    with pytest.raises(
        InputError,
        match=r"path\.csv: .*robot1 cannot .* t = 20\.\d+ s: at worst, at t = 40 s it changes y",
    ):
        reference_for(table(rows, "t,x,y,theta"))
    with pytest.raises(InputError, match=r"m\.yaml:\d+: .* t = 0 s it changes y at 0\.1 "):
        reference_for({"states": {"x": "0.4*t", "y": "0.1*t", "theta": 0}})


def test_a_reference_with_no_value_is_reported(reference_for):
    with pytest.raises(InputError, match=r"x has no finite value at t = 3\.0"):
        reference_for({"states": {"x": "sqrt(3 - t)"}})


SHORT = table(ROWS[:9])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SHORT.replace(",", ";").replace(".", ","), "utf-8"),
        ("sep=;\r\n" + SHORT.replace(",", ";").replace("\n", "\r\n"), "utf-8-sig"),
        (SHORT.replace(",", "\t"), "utf-16"),
        ("Trajet prévu, été 2026,,\n,,\n" + SHORT.replace("\n", "\n,,\n\n"), "cp1252"),
        (SHORT.replace("t,x,y", "Time (s), X [m], Robot1.Y").replace("\n", ",\n"), "utf-8"),
        (
            "\n".join(
                ",".join(f'"{c.replace(".", ",")}"' for c in line.split(","))
                for line in SHORT.split()
            ),
            "utf-8",
        ),
        (SHORT.replace("\n", ",Remarks\n# a comment\n", 1).rstrip() + ",the dock", "utf-8"),
    ],
    ids=[
        "decimal commas",
        "Excel",
        "Unicode text",
        "title and empty rows",
        "case and units",
        "quoted",
        "remarks",
    ],
)
def test_a_spreadsheets_file_means_the_same_as_a_clean_one(reference_for, text, encoding):
    assert (
        reference_for(text, encoding=encoding).at(1.3)[0] == reference_for(SHORT).at(1.3)[0]
    ).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0,0\n1,1,1\n", "1: there is no header"),
        ("t,x,tehta\n0,0,0\n1,1,1\n", "1: unknown column 'tehta'; did you mean 'theta'"),
        ("t,x,X\n0,0,0\n1,1,1\n", "1: the column 'X' appears twice"),
        ("t,x,y\n0,0,0\n1,0,5,1\n", "3: 4 values under 3 headings"),
        ("t;x;y\n0;1,5;0\n1;1.234;0\n", "3: .*one decimal mark"),
        ("t,x,y\n0,0,0\n1,,1\n", "3: column 'x': the cell is empty"),
        ("t,x,y\n0,0,0\n1,#REF!,1\n", "3: column 'x': '#REF!' is not a plain number"),
        ("t,x,y\n#DIV/0!,0,0\n1,1,1\n2,2,2\n", "2: column 't': '#DIV/0!' is not a plain"),
        ("t,x,y\n0,0,0\n#N/A,1,1\n2,2,2\n", "3: column 't': '#N/A' is not a plain"),
        ("t,x,y\n0,0,0\n\n1,1,0\n1,2,0\n", "5: the time does not increase"),
    ],
)
def test_an_ambiguous_file_is_named_with_its_line(reference_for, text, cause):
    with pytest.raises(InputError, match=f"path.csv:{cause}"):
        reference_for(text)
