import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from ccm_station._recording.run import load_csv
from ccm_station._visualisation.reports.page import save_report
from ccm_station._visualisation.reports.summary import summary
from support.released import ROOT

pytestmark = pytest.mark.lengthy

SAVED = ROOT / "test" / "releases" / "ffe72cd"


@pytest.fixture
def run():
    return load_csv(SAVED / "simulations" / "three_agent_moving.none.csv")


def test_the_page_stands_alone_and_keeps_a_users_text_as_text(run, tmp_path):
    tubes = {name: dict.fromkeys(track.state_names, 2.0) for name, track in run.agents.items()}
    run = replace(run, name="<script>$\\frac{$", tubes=tubes)
    save_report(run, tmp_path / "page.html")
    run.plot(tmp_path / "plot.png")
    page = (tmp_path / "page.html").read_text()
    assert "<script>" not in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    titles = [title.split()[0] for title in re.findall(r'alt="([^"]*)"', page)]
    assert titles == ["Paths", "Errors", "Inputs", "Total", "Errors", "Modes"]


def test_the_animation_has_moving_frames(tmp_path):
    load_csv(SAVED / "demos" / "diff_drive_trip.csv").animate(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == 21


def test_a_run_over_its_bound_is_called_out(run):
    run = replace(run, sampling_energy=0 * run.energy)
    stalled = replace(run, energy=run.energy[0] + 0 * run.energy)
    assert (run.passed, stalled.passed) == (True, False)
    passing = "passed its proved bound at t = 0.05 s, and was furthest over at t = 0.3 s"
    assert passing in summary(stalled)[1]
    assert "every step was covered" in summary(stalled)[-1]


def test_an_energy_that_is_unknown_or_not_covered_is_not_said_to_be_under_a_proved_bound(run):
    unknown = replace(run, energy=np.where(run.times > 0.1, np.nan, run.energy))
    assert "the energy is unknown for 64.5% of the run" in summary(unknown)
    agents = {name: replace(track, modes=track.modes + 1) for name, track in run.agents.items()}
    assert "proved bound" not in " ".join(summary(replace(run, agents=agents)))


def test_the_measured_rate_is_not_that_of_a_fall_that_was_undone(run):
    share = run.times / run.times[-1]
    assert replace(run, energy=np.exp(-12 * share) + np.exp(14 * share - 12)).measured_rate < 0
    level = replace(run, energy=np.exp(-30 * share) + 1e-5)
    assert level.measured_rate == pytest.approx(30 / 0.3 / 2, rel=0.02)


def test_an_energy_that_needs_the_sampling_margin_is_not_said_to_be_under_its_bound(run):
    assert "the energy stayed under its proved bound" in summary(run)
    assert "only to within" in summary(replace(run, energy=1.01 * run.energy_bound))[2]
    disturbed = replace(run, energy_bound=0 * run.energy_bound)
    assert "started on its reference" in summary(disturbed)[2]
