from dataclasses import replace

import numpy as np
import pytest
import yaml

from ccm_core.internal import (
    Quirks,
)
from ccm_station._identification.base import _cleaned
from ccm_station._identification.quirks import find_quirks
from ccm_station.internal import DriveSettings, GentleDrive, data_sheets, identify_base
from support.bases import KINDS, network_with, trio
from support.quirks import QUIRKS, VESC, Staged, driven, minus, no_reverse, pose_with_y_up


def without_order(keys):
    return {key: {*value} if isinstance(value, list) else value for key, value in keys.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*QUIRKS, *KINDS, "a car with no reverse"])
def test_the_test_drive_shows_each_quirk_and_no_other(name):
    healthy = Staged(name) if name in KINDS else Staged("ackermann", obey=no_reverse)
    staged = QUIRKS.get(name, healthy)
    log = driven(staged, seed=2)[0]
    noise = np.random.default_rng(0).normal(0, 0.002, log.poses.shape)
    found = find_quirks(_cleaned(replace(log, poses=log.poses + noise)), None)
    signs = {key: value for key, value in staged.keys.items() if "dead_band" not in key}
    assert without_order(found.quirks.to_json()) == without_order(signs)
    if "steering_angle_in" in signs:
        assert found.wheelbase == pytest.approx(0.33, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dead band", "a tracked car"])
def test_the_sheet_that_is_written_loads_and_errs_towards_a_larger_dead_band(name):
    log, true = driven(staged := QUIRKS[name])
    sheet = yaml.safe_load(data_sheets([identify_base(log)]))["types"]["rover"]
    stated = (
        network_with(trio() | {"types": {"rover": sheet}}).agents["robot1"].kind.quirks.to_json()
    )
    assert stated.keys() == staged.keys.keys()
    assert all(1 <= stated[k] / v < 1.25 for k, v in staged.keys.items() if "dead_band" in k)
    assert (sheet["base"]["lag"], sheet["delay"]) == pytest.approx((true.lag, true.delay), abs=0.01)


@pytest.mark.slow
def test_only_a_tracker_tells_backward_odometry_from_a_backward_base():
    motors = ("angular_z", "linear_x")
    log = _cleaned(driven(Staged("ackermann", obey=minus(*motors)), tracker=pose_with_y_up)[0])
    tracked, blind = (find_quirks(own, None) for own in (log, replace(log, tracker=None)))
    assert (tracked.quirks, tracked.rivals) == (
        Quirks(cmd_vel_negated=motors, localisation_up="y"),
        (),
    )
    assert blind.quirks == Quirks(odom_negated=tuple(VESC))
    assert Quirks(cmd_vel_negated=motors) in blind.rivals


@pytest.mark.parametrize(("dies", "ends"), [(0, 3), (6.5, 9.5), (99, None)])
def test_the_test_drive_ends_when_the_odometry_stands_still(dies, ends):
    drive, place, ended = GentleDrive(DriveSettings()), 0.0, None
    for time in np.arange(0, drive.seconds, 0.02):
        place += (
            0.02 * max(drive.twist(time - 1)["linear_x"], 0) * (time < dies)
        )  # late, no reverse
        if drive.is_unanswered(time, (place, 0, 0)):
            ended = ended or time
    assert ended is None if ends is None else dies < ended < ends
