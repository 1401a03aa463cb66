import numpy as np
import pytest

from ccm_planning._planner import references_of
from support.bases import KINDS, manoeuvres, network_with, trio


def states_along(kind, x, y, times):
    keys = trio(kind, count=1, initial={}, reference={"states": {"x": x, "y": y}})
    references = references_of(network_with(keys), times[-1])
    return np.array([references.at(time)[0].copy() for time in times]).T


@pytest.mark.parametrize("kind", KINDS)
def test_a_path_that_stops_and_turns_back_is_driven_in_reverse(kind):
    times = np.linspace(0, 20, 81)
    _, _, heading, speed, *_ = states_along(kind, "0.5 - 0.5*cos(0.4*t)", "0", times)
    assert heading == pytest.approx(0, abs=1e-6)
    assert speed == pytest.approx(0.2 * np.sin(0.4 * times), abs=1e-4)


def test_a_cars_curvature_is_that_of_its_path_even_from_rest():
    angle = "0.1*(t - sin(t))"
    *_, curvature = states_along(
        "ackermann", f"2*sin({angle})", f"2 - 2*cos({angle})", np.arange(10.0)
    )
    assert curvature == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_of_places_alone_is_followed_through_a_stop_and_a_reverse(kind):
    whole = manoeuvres("ackermann")
    rows = (line.split(",")[:3] for line in whole.files["path.csv"].splitlines())
    keys = trio(kind, count=1, initial={}, reference="path.csv")
    found = references_of(network_with(keys, {"path.csv": "\n".join(map(",".join, rows))}), 30)
    expected = references_of(whole, 30)
    for time in (4, 14, 23, 29):
        assert found.at(time)[0][:4] == pytest.approx(expected.at(time)[0][:4], abs=0.01)
