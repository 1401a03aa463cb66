"""Paths for robots that do not roll on wheels."""

import numpy as np
import pytest
import yaml
from scipy.interpolate import make_interp_spline

from ccm_core import InputError
from ccm_planning._common.structure import angles_of, outputs_among
from ccm_planning._io.loading import load_network
from ccm_planning._planner import references_of
from ccm_planning._whole_extent import whole_extent

T = np.arange(0, 12, 0.01)
EIGHT = {"t": T, "x": 2 * np.sin(T / 2), "y": np.sin(T), "z": 0 * T - 1}
VELOCITY = {"vx": np.cos(T / 2), "vy": np.cos(T), "vz": 0 * T}
ZIGZAG = {"x": [0, 5, 5, 5.5, 10], "y": [0, 0, 0, 3, 3], "z": [-1] * 5}


def noisy(columns, size):
    random = np.random.default_rng(0)
    return {k: v + (k != "t") * size * random.normal(size=len(v)) for k, v in columns.items()}


@pytest.fixture
def network_for(examples, tmp_path):
    """An example whose first agent follows these columns. `others` are more agents' references."""

    def make(columns, example="quadrotor", digits=15, others=None, **options):
        rows, header = np.column_stack([*columns.values()]), ",".join(columns)
        np.savetxt(tmp_path / "p.csv", rows, f"%.{digits}f", ",", header=header, comments="")
        keys = yaml.safe_load((examples / f"{example}.yaml").read_text())
        first = next(iter(keys["agents"].values()))
        first["reference"] = {"file": "p.csv", **options}
        keys["agents"] |= {name: first | {"reference": r} for name, r in (others or {}).items()}
        (tmp_path / "m.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
        return load_network(tmp_path / "m.yaml")

    return make


def plan_in_limits(network):
    margins = whole_extent(network).margins.values()
    assert min(margin.room for own in margins for margin in own) >= 0
    return references_of(network, 0)


def off_the_lines(places, corners):
    starts, lines = corners[:-1], np.diff(corners, axis=0)
    offsets = places[:, None] - starts
    along = (offsets * lines).sum(axis=2) / np.maximum((lines**2).sum(axis=1), 1e-12)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * lines, axis=2).min(axis=1).max()


@pytest.mark.parametrize(
    ("example", "outputs", "angles"),
    [
        ("quadrotor", "x y z", "roll pitch"),
        ("vessel", "x y psi", "psi"),
        ("two_link_arm", "q1 q2", "q1 q2"),
        ("pvtol", "px pz", "phi"),
        ("platoon", "gap", ""),
    ],
)
def test_the_dynamics_tell_outputs_and_angles(examples, example, outputs, angles):
    (own,) = load_network(examples / f"{example}.yaml").types
    assert outputs_among(own, own.states + own.inputs) == tuple(outputs.split())
    assert angles_of(own) == set(angles.split())


def test_a_clean_file_within_the_limits_is_followed_as_it_is(network_for):
    rows = {name: values[::50] for name, values in (EIGHT | VELOCITY).items()}
    plan = plan_in_limits(network_for(rows))
    through = make_interp_spline(rows["t"], rows["vy"], k=5)
    assert plan.sample(T[:1000])[:, 4] == pytest.approx(through(T[:1000]), abs=1e-7)
    assert plan.notes == ()


@pytest.mark.parametrize(("noise", "digits"), [(0.001, 6), (0, 4), (0, 2)])
def test_a_recording_gives_the_attitude_and_inputs_of_the_true_flight(network_for, noise, digits):
    rows = noisy(EIGHT, noise)
    rows["x"][400] += 200 * noise
    rows = {name: np.delete(values, np.s_[700:730]) for name, values in rows.items()}
    plan = plan_in_limits(network_for(rows, digits=digits))
    found = plan.sample(T)
    assert plan.end == pytest.approx(T[-1])
    assert found[:, 0] == pytest.approx(EIGHT["x"], abs=0.01)
    assert found[:, 7] == pytest.approx(-np.sin(T) / 9.81, abs=0.02)
    assert found[:, 10] == pytest.approx(-np.cos(T) / 9.81, abs=0.1)
    assert any("1 row far from the others" in note for note in plan.notes) == bool(noise)


def test_the_tolerance_is_kept_or_the_file_is_refused(network_for):
    rows = noisy(EIGHT, 0.001) | {"z": 0.02 * np.sin(9 * T)}
    found = references_of(network_for(rows, tolerance=0.008), 0).sample(T)[:, :3]
    assert np.linalg.norm(found - np.column_stack([rows[n] for n in "xyz"]), axis=1).max() <= 0.008
    with pytest.raises(InputError, match=r"noise of about 0\.00(1|09).* raise `tolerance`"):
        references_of(network_for(rows, tolerance=0.002), 0)
    rows["y"] += 0.3 * (T > 4.995)
    with pytest.raises(InputError, match=r"p\.csv:502: the path jumps by 0\.3"):
        references_of(network_for(rows), 0)


def test_recorded_velocities_are_worked_out_again_unless_they_tell_another_story(network_for):
    rough = noisy({name: 1.08 * values for name, values in VELOCITY.items()}, 0.03)
    plan = plan_in_limits(network_for(noisy(EIGHT, 0.001) | rough | {"roll": 0 * T + 3}))
    assert plan.sample(T)[:, 3] == pytest.approx(VELOCITY["vx"], abs=0.03)
    assert "worked out vx, vy, vz again" in plan.notes[-2]
    assert "did not follow roll" in plan.notes[-1]
    with pytest.raises(InputError, match=r"p\.csv:\d+: .* vy is"):
        references_of(network_for(noisy(EIGHT, 0.001) | {"vy": -VELOCITY["vy"]}), 0)
    with pytest.raises(InputError, match="cannot follow"):
        references_of(network_for(EIGHT | {"roll": 0 * T + 0.5}), 0)


@pytest.mark.parametrize("times", [None, [0, 5, 13, 16, 21], [0, 1, 3, 4, 5]])
def test_sparse_waypoints_keep_to_their_lines_and_waits_keep_still(network_for, times):
    plan = plan_in_limits(network_for(ZIGZAG | ({"t": times} if times else {})))
    places = plan.sample(np.linspace(0, plan.end, 2000))[:, :3]
    corners = np.column_stack([*ZIGZAG.values()])
    assert off_the_lines(places, corners) < 0.15
    assert np.linalg.norm(places[:, None] - corners, axis=2).min(axis=0).max() < 0.16
    if times:
        middle = plan.end * (times[1] + times[2]) / 2 / times[-1]
        assert plan.at(middle)[0][:6] == pytest.approx([5, 0, -1, 0, 0, 0], abs=1e-6)


def test_a_corner_between_close_rows_is_rounded_and_not_crept_through(network_for):
    way = np.arange(0, 8.01, 0.02)
    rows = {"t": way, "x": way.clip(0, 4), "y": (way - 4).clip(0), "z": 0 * way}
    assert plan_in_limits(network_for(rows)).end == pytest.approx(8)


def test_a_heading_is_taken_in_the_turn_nearest_the_start(network_for):
    t = np.arange(0, 80, 0.5)
    rows = {"t": t, "x": 5 * np.sin(t / 10), "y": -5 * np.cos(t / 10)}
    plan = plan_in_limits(network_for(rows | {"psi": (t / 10 - 0.01) % (2 * np.pi)}, "vessel", 4))
    assert plan.sample(t)[:, 2] == pytest.approx(t / 10 - 0.01, abs=1e-3)


def test_speeds_time_waypoints(network_for):
    x = np.arange(0, 6.1, 0.25)
    rows = {"x": x, "y": 0 * x, "z": 0 * x, "vx": 0.4 + x / 10, "vy": 0 * x, "vz": 0 * x}
    assert plan_in_limits(network_for(rows)).end == pytest.approx(10 * np.log(2.5), rel=0.01)


def test_only_a_closed_path_has_laps_and_none_has_an_offset(network_for):
    t = np.arange(100) * np.pi / 5
    rows = {"t": t, "x": 5 * np.sin(t / 10), "y": -5 * np.cos(t / 10), "psi": t / 10}
    plan = plan_in_limits(network_for(rows, "vessel", laps=3))
    assert plan.end == pytest.approx(60 * np.pi)
    assert plan.at(40 * np.pi)[0] == pytest.approx([0, -5, 4 * np.pi, 0.5, 0, 0.1], abs=1e-4)
    with pytest.raises(InputError, match=r"closed path, but p\.csv ends 10\.4 from"):
        references_of(network_for(ZIGZAG, laps=2), 0)
    with pytest.raises(InputError, match="`offset` is for wheeled robots"):
        references_of(network_for(ZIGZAG, offset={"left": 1}), 0)


def test_a_fleet_is_slowed_alike_and_no_more_than_it_needs(network_for):
    beside = {"states": {"x": "2*sin(3*t/2) + 1", "y": "sin(3*t)", "z": -1}}
    rows = {name: values[::5] for name, values in (EIGHT | {"t": T / 3}).items()}
    plan = plan_in_limits(network_for(rows, others={"beside": beside}))
    factor = plan.end / rows["t"][-1]
    assert 2 < factor < 2.4
    assert f"slowed the whole fleet to take {factor:.3g} times as long" in plan.notes[-1]
    found = plan.sample(np.linspace(0, plan.end, 50))
    assert found[:, 9] - found[:, 0] == pytest.approx(1, abs=1e-5)


def test_robots_reach_the_rows_of_one_file_together(network_for):
    angles = np.linspace(0, 3, 30)
    rings = {"quad": 2 * np.exp(1j * angles), "outer": 3 * np.exp(1j * angles)}
    rows = {f"{n}.{k}": v for n, z in rings.items() for k, v in (("x", z.real), ("y", z.imag))}
    plan = plan_in_limits(network_for(rows | {"z": 0 * angles}, others={"outer": "p.csv"}))
    found = plan.sample(np.linspace(0, plan.end, 50))
    assert found[:, 9:11] == pytest.approx(1.5 * found[:, :2], abs=1e-6)


@pytest.mark.parametrize(
    "rows",
    [
        {"t": T, "q1": 2 * np.sin(T / 3), "q2": 0 * T},
        {"t": T, "v1": 2 * np.sin(4 * T), "v2": 0 * T},
    ],
    ids=["a place outside the region", "speeds alone"],
)
def test_what_slowing_cannot_mend_keeps_its_times(network_for, rows):
    network = network_for(rows, "two_link_arm")
    assert references_of(network, 0).end == pytest.approx(T[-1])
    assert min(margin.room for margin in whole_extent(network).margins["arm"]) < 0


def test_a_path_far_beyond_free_fall_is_slowed_until_it_fits(network_for):
    rows = {name: values[:600:10] for name, values in (EIGHT | {"z": np.sin(T)}).items()}
    assert 3 < plan_in_limits(network_for(rows | {"t": rows["t"] / 20})).end < 6


@pytest.mark.parametrize(("q0", "count"), [(1, 0), (0.8, 1)])
def test_a_quaternion_that_is_no_rotation_is_named(verdicts, tmp_path, q0, count):
    given = f"{{states: {{q0: {q0}, q1: 0, q2: 0, q3: 0}}}}"
    text = (verdicts / "quaternion.yaml").read_text().replace("{initial: {q0: 1}}", given)
    (tmp_path / "m.yaml").write_text(text)
    notes = references_of(load_network(tmp_path / "m.yaml"), 1).notes
    assert ["(q0, q1, q2, q3) of length 0.8" in note for note in notes] == [True] * count
