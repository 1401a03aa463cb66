"""Reference files in the shapes that other tools write them."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.polynomial import Polynomial
from scipy.spatial.transform import Rotation

from ccm_core import InputError
from ccm_model.internal import parse_with_files, read_document, read_reference
from ccm_planning._io.loading import load_network
from ccm_planning._io.rows import rows_of
from ccm_planning._io.tables import table as text_table
from ccm_planning._validate.symmetry import ReducedFleet

CASES = Path(__file__).parents[2] / "test" / "data" / "paths"
BASE = {"speed": 0.6, "turn_rate": 1.5}
TYPES = {
    "wheeled": {"base": {"kind": "differential", **BASE}},
    "sliding": {"base": {"kind": "omnidirectional", **BASE}},
    "unicycle": {
        "states": ["px", "py", "psi"],
        "inputs": ["u", "r"],
        "dynamics": {"px": "u*cos(psi)", "py": "u*sin(psi)", "psi": "r"},
        "odometry": {"x": "px", "y": "py", "yaw": "psi"},
        "cmd_vel": {"linear_x": "u", "angular_z": "r"},
    },
    "car": {
        "states": ["x", "y", "theta", "v"],
        "inputs": ["w", "a"],
        "dynamics": {"x": "v*cos(theta)", "y": "v*sin(theta)", "theta": "w", "v": "a"},
    },
    **{
        name: {
            "states": states.split(),
            "inputs": [f"u{k}" for k in range(count)],
            "dynamics": {state: f"u{k % count}" for k, state in enumerate(states.split())},
        }
        for name, states, count in (
            ("free", "x y z roll pitch yaw", 6),
            ("quadrotor", "x y z roll pitch yaw", 4),
            ("spinning", "q0 q1 q2 q3", 3),
            ("heated", "heat level", 2),
        )
    },
}

# An arc of radius 2 m at 0.4 m/s, whose heading passes pi.
T = np.arange(41) * 0.5
YAW = 0.2 * T
X, Y, WRAPPED = 2 * np.sin(YAW), 2 - 2 * np.cos(YAW), np.angle(np.exp(1j * YAW))
ZERO, ONE = 0 * T, 0 * T + 1
POSE = [X, Y, ZERO, ZERO, ZERO, np.sin(WRAPPED / 2), np.cos(WRAPPED / 2)]
TWIST, COVARIANCE = [0.4 * ONE, ZERO, ZERO, ZERO, ZERO, 0.2 * ONE], [0.001 * ONE] * 36
EPOCH = 1_700_000_000
NANOSECONDS = [EPOCH * 10**9 + 123 + round(t * 1e9) for t in T]
STAMP = [[stamp // 10**9 for stamp in NANOSECONDS], [stamp % 10**9 for stamp in NANOSECONDS]]
POSE_FIELDS = [*(f"position.{a}" for a in "xyz"), *(f"orientation.{a}" for a in "xyzw")]
TWIST_FIELDS = [f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"]
HEADER = ["header.seq", "header.stamp", "header.frame_id"]


def table(header, *columns, mark=","):
    columns = [[column] * len(T) if isinstance(column, str) else column for column in columns]
    rows = (mark.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def rostopic(fields, *columns, stamps=NANOSECONDS, frames="odom"):
    header = ",".join(["%time", *(f"field.{field}" for field in HEADER + fields)])
    arrivals = [stamp + 4_000_000 for stamp in NANOSECONDS]
    return table(header, arrivals, range(len(T)), stamps, frames, *columns)


def under(prefix, fields):
    return [prefix + field for field in fields]


def covariance(prefix):
    return [f"{prefix}.covariance{k}" for k in range(36)]


def dates(form, zones=(None,)):
    start = datetime.fromtimestamp(EPOCH, timezone.utc)
    moments = [start + timedelta(seconds=t) for t in T]
    return [
        form(moment.astimezone(zone) if zone else moment.replace(tzinfo=None))
        for moment, zone in zip(moments, zones * len(T), strict=False)
    ]


@cache
def fleet_of(kind, count):
    fleet = {"type": "own", "count": count, "topology": "path"}
    keys = {"rate": 0.2, "types": {"own": TYPES[kind]}, "fleet": fleet}
    return parse_with_files(yaml.safe_dump(keys), "the model", {})


def network_for(text, kind="wheeled", count=1, **keys):
    network = fleet_of(kind, count)
    node = read_document(yaml.safe_dump({"file": "p.csv", **keys}), "the model")
    agents = {
        name: replace(
            agent, reference=read_reference(node, agent.kind, (), {}, {"i": i, "n": count})
        )
        for i, (name, agent) in enumerate(network.agents.items(), 1)
    }
    return replace(network, agents=agents, files={"p.csv": text}, parsed={})


def read_all(*arguments, **keys):
    network = network_for(*arguments, **keys)
    return [rows_of(network, agent) for agent in network.agents.values()]


def read(*arguments, **keys):
    return read_all(*arguments, **keys)[0]


def assert_columns(samples, **expected):
    assert samples.columns.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(samples.columns[name], values, atol=1e-8, err_msg=name)


def said(samples):
    assert all(note.startswith("p.csv: ") and len(note) < 200 for note in samples.notes)
    return "\n".join(samples.notes)


EUROC = (
    "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], "
    "q_RS_z []"
)
W_FIRST = [*POSE[:3], POSE[6], *POSE[3:6]]
POSES = {
    "TUM": table("# a run\n# timestamp tx ty tz qx qy qz qw", EPOCH + T, *POSE, mark=" "),
    "TUM with no header": table("# the time of each pose", EPOCH + T, *POSE, mark=" "),
    "EuRoC's Vicon": table(
        EUROC.replace(", ", ",").replace("stamp", "stamp [ns]"), NANOSECONDS, *W_FIRST
    ),
    "PoseStamped": rostopic(under("pose.", POSE_FIELDS), *POSE),
    "PoseWithCovarianceStamped": rostopic(
        under("pose.pose.", POSE_FIELDS) + covariance("pose"), *POSE, *COVARIANCE
    ),
    "TransformStamped": rostopic(
        ["child_frame_id", *(f"transform.translation.{a}" for a in "xyz")]
        + [f"transform.rotation.{a}" for a in "xyzw"],
        "base_link",
        *POSE,
    ),
    "no stamps": rostopic(under("pose.", POSE_FIELDS), *POSE, stamps="0"),
    "a restart": rostopic(under("pose.", POSE_FIELDS), *POSE, stamps=np.roll(NANOSECONDS, 9)),
    "ros2 topic echo": table("", *STAMP, "map", *POSE),
    "degrees": table("stamp,pos_x,pos_y,yaw_deg", EPOCH + T, X, Y, np.degrees(WRAPPED)),
    "centimetres": table(
        "t [s]  x (cm)  y_mm  Theta [\xb0]", EPOCH + T, 100 * X, 1000 * Y, np.degrees(YAW), mark=" "
    ),
    "a row of units": table(
        "# t,x,y,heading\nms,-,cm,rad", 1000 * (EPOCH + T), X, 100 * Y, WRAPPED
    ),
    "two of a quaternion": table("sec,nanosec,x,y,qz,qw", *STAMP, X, Y, *POSE[5:]),
}


@pytest.mark.parametrize("text", POSES.values(), ids=POSES)
def test_a_recorded_pose_is_read_as_it_comes(text):
    samples = read(text)
    assert_columns(samples, x=X, y=Y, theta=YAW)
    np.testing.assert_allclose(samples.times, EPOCH + T, rtol=0, atol=0.005)
    assert said(samples)
    assert_columns(read(text, "unicycle"), px=X, py=Y, psi=YAW)


def test_odometry_gives_speeds_and_one_note_of_its_covariances():
    fields = ["child_frame_id", *under("pose.pose.", POSE_FIELDS), *covariance("pose")]
    fields += under("twist.twist.", TWIST_FIELDS) + covariance("twist")
    values = ["base_link", *POSE, *COVARIANCE, *TWIST, *COVARIANCE]
    for text in rostopic(fields, *values), table("", *STAMP, "odom", *values):
        assert_columns(samples := read(text), x=X, y=Y, theta=YAW, v=0.4, w=0.2)
        assert said(samples).count("covariance") == 1
        np.testing.assert_allclose(read(text, "unicycle").speeds, 0.4)


def test_eurocs_velocity_is_in_the_world_and_its_sensors_frame_gives_no_heading():
    parts = (("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1"), ("b_a_RS_S", "m s^-2"))
    header = EUROC + "".join(f", {name}_{a} [{unit}]" for name, unit in parts for a in "xyz")
    rest = [0.4 * np.cos(YAW), 0.4 * np.sin(YAW), ZERO, *[0.02 * ONE] * 6]
    level = table(header, NANOSECONDS, *W_FIRST, *rest)
    assert_columns(read(level, "sliding"), x=X, y=Y, theta=YAW, v=0.4, vy=0)
    turned = Rotation.from_euler("yz", np.column_stack([1.4 * ONE, YAW])).as_quat().T
    tilted = read(table(header, NANOSECONDS, *POSE[:3], turned[3], *turned[:3], *rest))
    assert_columns(tilted, x=X, y=Y, v=0.4)
    assert "no heading" in said(tilted)
    assert "b_a_RS_S_z" in said(tilted)


@pytest.mark.parametrize("turn", [YAW, ZERO], ids=["world", "body"])
def test_vx_and_vy_are_in_whichever_frame_fits_the_path(turn):
    velocity = 0.4 * np.exp(1j * (turn - 0.5 * (turn is ZERO)))
    text = table("t,x,y,theta,vx,vy", T, X, Y, YAW + 0.5, velocity.real, velocity.imag)
    expected = {"v": 0.4 * np.cos(0.5), "vy": -0.4 * np.sin(0.5)}
    assert_columns(read(text, "sliding"), x=X, y=Y, theta=YAW + 0.5, **expected)


def test_a_race_line_has_speeds_and_a_centre_line_none():
    header = "# 8288b625\n# 603fd398\n# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2"
    text = table(header, 2 * YAW, X, Y, YAW, 0.5 * ONE, 3 + T / 10, 0.1 * ONE, mark=";")
    assert_columns(samples := read(text), x=X, y=Y, theta=YAW, v=3 + T / 10)
    assert samples.times is None
    assert all(name in said(samples) for name in ("s_m", "kappa_radpm", "ax_mps2"))
    np.testing.assert_allclose(read(text, "unicycle").speeds, 3 + T / 10)
    centre = read(table("# x_m, y_m, w_tr_right_m, w_tr_left_m", X, Y, ONE, ONE, mark=", "))
    assert_columns(centre, x=X, y=Y)
    np.testing.assert_allclose(read(table("x,y,speed [km/h]", X, Y, 1.8 * ONE)).columns["v"], 0.5)


@pytest.mark.parametrize("header", ["t x y", "t,x,y", "columns: time [s], x [m], y [m]"])
@pytest.mark.parametrize("mark", [" ", ",", "\t"])
def test_savetxt_may_part_its_header_and_its_rows_differently(tmp_path, header, mark):
    np.savetxt(tmp_path / "p", np.column_stack([T, X, Y]), header=header, delimiter=mark)
    samples = read((tmp_path / "p").read_text())
    assert_columns(samples, x=X, y=Y)
    assert (list(samples.times), samples.lines[0], samples.notes) == (list(T), 2, ())


def plotjuggler(*topics):
    """Each message is a row, in which the other topics' cells are empty."""
    fields = [*under("pose/pose/", POSE_FIELDS), "pose/pose/orientation/yaw_deg"]
    names = [f"{topic}/{field}".replace(".", "/") for topic in topics for field in fields]
    rows = [
        [EPOCH + t + k / 100, *[""] * 8 * k, x, y + k, *rest, *[""] * 8 * (len(topics) - k - 1), ""]
        for t, x, y, *rest in zip(T, *POSE, np.degrees(WRAPPED), strict=True)
        for k in range(len(topics))
    ]
    rows.insert(3, [EPOCH + 0.4, *[""] * len(names), 0.3])
    return table(",".join(["__time", *names, "/cmd_vel/linear/x"]), *zip(*rows, strict=True))


def test_plotjugglers_topics_are_told_apart_by_namespace_or_by_the_model():
    for k, samples in enumerate(read_all(plotjuggler("/robot1/odom", "/robot2/odom"), count=2)):
        assert_columns(samples, x=X, y=Y + k, theta=YAW)
        np.testing.assert_allclose(samples.times - EPOCH, T + k / 100, atol=1e-6)
        assert "left out /cmd_vel" in said(samples)
    text = plotjuggler("/odom", "/amcl_pose")
    with pytest.raises(InputError, match=r"any of /odom, /amcl_pose; .*`topic: /odom`"):
        read(text)
    assert_columns(read(text, topic="amcl_pose"), x=X, y=Y + 1, theta=YAW)
    first, second = read_all(plotjuggler("/tb0/odom", "/tb1/odom"), count=2, robot="tb{i-1}")
    assert (first.columns["y"][0], second.columns["y"][0]) == (0, 1)


def test_the_longest_path_is_taken_from_rows_that_each_hold_one():
    def fields(k):
        return under(f"field.poses{k}.", HEADER + under("pose.", POSE_FIELDS))

    def row(count):
        poses = [[0, NANOSECONDS[0], "map", *pose] for pose in zip(*POSE, strict=True)][:count]
        return ",".join(map(str, [1, 0, 1, "map", *(cell for pose in poses for cell in pose)]))

    header = ["%time", *under("field.", HEADER), *(name for k in range(9) for name in fields(k))]
    samples = read("\n".join([",".join(header), row(9), row(41), row(5)]))
    assert_columns(samples, x=X, y=Y, theta=YAW)
    assert samples.times is None
    names = [
        f"/plan/poses[{k}]/pose/position/{a}" for k in sorted(range(41), key=str) for a in "xy"
    ]
    cells = [own[k] for k in sorted(range(41), key=str) for own in (X, Y)]
    assert_columns(read(table(",".join(["__time", *names]), [1], *([c] for c in cells))), x=X, y=Y)


@pytest.mark.parametrize("order", [np.arange(82), np.argsort([*T, *T], kind="stable")])
@pytest.mark.parametrize(
    ("heading", "names", "keys"),
    [
        ("robot", ["robot1", "robot2"], {}),
        ("who", ["/Robot1", "/Robot2"], {}),
        ("id", [1.0, 2.0], {}),
        ("robot_id", [0, 1], {"robot": "{i-1}"}),
        ("lane", ["a1", "a2"], {"robot": "a{i}", "columns": {"robot": "lane"}}),
    ],
)
def test_each_robot_takes_its_own_rows(order, heading, names, keys):
    columns = [np.repeat(names, 41), np.tile(X, 2), np.concatenate([Y, Y + 1]), np.tile(T, 2)]
    for count in 3, 4:
        text = table(",".join([heading, *"xyt"][:count]), *(c[order] for c in columns[:count]))
        for k, samples in enumerate(read_all(text, count=2, **keys)):
            assert_columns(samples, x=X, y=Y + k)
            assert list(samples.lines) == list(2 + np.flatnonzero(order // 41 == k))


@pytest.mark.parametrize("form", ["robot{1}.{0}", "robot{1}_{0}", "{0}{1}", "{0}_robot{1}"])
def test_each_robot_takes_its_own_columns(form):
    header = ",".join(["t", *(form.format(axis, k) for k in (1, 2) for axis in "xy")])
    for k, samples in enumerate(read_all(table(header, T, X, Y, X, Y + 1), count=2)):
        assert_columns(samples, x=X, y=Y + k)


def test_rows_that_are_no_agents_are_named():
    text = table("robot,x,y", ["robto1", *["robot1"] * 40], X, Y)
    assert said(read(text)) == "p.csv: left out the rows of 'robto1'"


def test_a_name_or_an_id_may_be_a_waypoints():
    for header, labels in (("id", range(41)), ("name", ["dock", *[""] * 40]), ("", range(41))):
        assert_columns(read(table(f"{header},x,y", labels, X, Y)), x=X, y=Y)


def test_polynomial_pieces_are_sampled_with_no_jolt_from_their_rounding():
    curves = [Polynomial([0, 0, 0, 0, 0.3, -0.11, 0.013, -0.0004]) * k for k in (1, -0.7, 0.2, 0.1)]
    rows = [
        [1.1, *(f"{c:.6f}" for curve in curves for c in curve(Polynomial([start, 1])).coef), ""]
        for start in (0, 1.1, 2.2)
    ]
    header = "".join(f",{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(8))
    samples = read(table(f"duration{header},", *zip(*rows, strict=True)), "quadrotor")
    times = samples.times
    assert (times[-1], len(times), list(samples.columns)) == (
        pytest.approx(3.3),
        331,
        [*"xyz", "yaw"],
    )
    for curve, values in zip(curves, samples.columns.values(), strict=True):
        np.testing.assert_allclose(values, curve(times), atol=1e-5)
        assert np.abs(np.diff(values - curve(times), 3)).max() / 0.01**3 < 0.01
    rows[2][1] = float(rows[2][1]) + 0.2
    bent = read(table(f"duration{header},", *zip(*rows, strict=True)), "quadrotor")
    assert "x jumps by up to 0.2, at line 4" in said(bent)
    assert np.abs(np.diff(bent.columns["x"] - samples.columns["x"])).max() < 0.005
    rows[2][1] = 9
    with pytest.raises(InputError, match=r"p\.csv:4: x jumps by"):
        read(table(f"duration{header},", *zip(*rows, strict=True)), "quadrotor")


PARIS, SUMMER = (timezone(timedelta(hours=hours)) for hours in (1, 2))


@pytest.mark.parametrize(
    "stamps",
    [
        *([EPOCH * 10**k + round(t * 10**k) for t in T] for k in (3, 6, 9)),
        dates(datetime.isoformat),
        dates(str, (PARIS,)),
        dates(datetime.isoformat, (PARIS, SUMMER, timezone.utc)),
        dates(lambda moment: f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z"),
        dates(lambda moment: f"{moment:%Y/%m/%d/%H:%M:%S.%f}"),
    ],
    ids=lambda stamps: str(stamps[1]),
)
def test_any_stamp_becomes_seconds_since_1970(stamps):
    np.testing.assert_allclose(read(table("time,x,y", stamps, X, Y)).times - EPOCH, T, atol=1e-6)


def test_times_of_day_and_spans_keep_their_steps():
    clock = dates(lambda moment: f"{moment:%H:%M:%S.%f}")
    for text in (
        table("Date,Time,x,y", "2023-11-14", clock, X, Y),
        table("time,x,y", [f"01/02/2024 {own}" for own in clock], X, Y),
        table("time,x,y", [f"0 days 00:00:{t:06.3f}" for t in T], X, Y),
    ):
        np.testing.assert_allclose(read(text).elapsed, T, atol=1e-9)


@pytest.mark.parametrize("form", ["{}{:09}", "{}.{:09}"])
def test_a_stamp_of_19_digits_keeps_them(form):
    stamps = [form.format(EPOCH, 5_000_001 * k + 7) for k in range(41)]
    elapsed = read(table("t,x,y", stamps, X, Y)).elapsed
    np.testing.assert_allclose(elapsed, 0.005000001 * np.arange(41), rtol=0, atol=3e-10)


def test_a_recording_may_repeat_a_stamp_lose_a_pose_or_be_cut_short():
    stamps = [*NANOSECONDS[:9], NANOSECONDS[8], NANOSECONDS[8] - 1000, *NANOSECONDS[11:]]
    x, y = (np.where(T == 10, np.nan, values) for values in (X, Y))
    text = rostopic(under("pose.", POSE_FIELDS), x, y, *POSE[2:], stamps=stamps)
    samples = read(text[: text.rindex(",0.0,0.0,")])
    kept = np.delete(np.arange(40), [9, 10, 20])
    assert_columns(samples, x=X[kept], y=Y[kept], theta=YAW[kept])
    assert re.findall(r"line (\d+)", said(samples)) == ["42", "22", "11"]


def test_an_attitude_is_taken_as_far_as_the_robot_is_free_to_choose_it():
    angles = {"roll": 0.3 * np.sin(T), "pitch": 0.2 * np.cos(T), "yaw": YAW}
    turns = Rotation.from_euler("xyz", np.column_stack([*angles.values()])).as_quat().T
    flipped = turns * np.where(np.arange(41) % 2, -1, 1)
    text = table("t,x,y,z,qx,qy,qz,qw", T, X, Y, T, *flipped)
    assert_columns(read(text, "free"), x=X, y=Y, z=T, **angles)
    assert_columns(read(text, "quadrotor"), x=X, y=Y, z=T, yaw=YAW)
    for own in text, table("t,roll,pitch,yaw", T, *angles.values()):
        assert_columns(read(own, "spinning"), q0=turns[3], q1=turns[0], q2=turns[1], q3=turns[2])


def test_a_unit_is_converted_only_where_the_models_own_is_known():
    text = table("t,X [m],y [mm],theta [deg]", T, X, Y, np.degrees(YAW))
    assert_columns(samples := read(text, "car"), x=X, y=Y, theta=YAW)
    assert "took 'X [m]' to be" in said(samples)
    assert "did not convert 'y [mm]'" in said(samples)
    assert_columns(read(text, "car", columns={"y": {"unit": "mm"}}), x=X, y=Y / 1000, theta=YAW)
    assert_columns(read(table("t,heat [deg]", T, 90 * T), "heated"), heat=90 * T)


def test_a_model_maps_columns_by_name_or_number():
    expected = {"x": X, "y": Y, "theta": YAW}
    values = 1000 * T, 100 * X, -Y, np.degrees(YAW), T
    by_name = {
        "t": "tick (ms)",
        "x": {"column": "East", "unit": "cm"},
        "y": {"column": 3, "scale": -1},
        "yaw": "kurs (deg)",
        "ignore": "tehta",
    }
    samples = read(table("tick,east,south,kurs,tehta", *values), columns=by_name)
    assert_columns(samples, **expected)
    assert (list(samples.times), samples.notes) == (list(T), ())
    listed = ["t (ms)", "x (cm)", "_", "theta (deg)", "y"]
    assert_columns(read(table("", *values[:4], Y, mark=" "), columns=listed), **expected)


def test_an_unknown_column_that_cannot_matter_is_named_in_a_note():
    assert said(read(table("t,x,y,battery", T, X, Y, 12 - T / 99))) == "p.csv: left out 'battery'"


def test_neither_a_title_nor_a_comment_is_taken_for_the_header():
    rows = table("Robot,Name,Date\nt,x,", T, X, "").split("\n")
    assert_columns(read("\n".join([*rows[:9], "# t x y", "#t,x,y", *rows[9:]])), x=X)


def test_radians_may_run_past_a_turn():
    assert "as radians" in said(read(table("t,x,y,theta", T, X, Y, T), "sliding"))
    with pytest.raises(InputError, match="degrees"):
        read(table("t,x,y,theta", T, X, Y, 4.4 * T), "sliding")
    turns = 4 * YAW + 20
    assert read(table("t,x,y,theta", 4 * T, np.sin(turns), -np.cos(turns), turns)).notes == ()


CAMERA = table("", T, -Y, 0.01 * X, X, ZERO, -POSE[5], ZERO, POSE[6], mark=" ")
TWO = [np.repeat(T, 2), np.repeat(X, 2), np.repeat(Y, 2) + np.arange(82) % 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("t,x,y,theta", T, X, Y, np.degrees(WRAPPED)), "1: column 'theta': .*degrees"),
        (table("x,y,heading", ZERO, T, 90 * ONE), "1: column 'heading': .*degrees"),
        (table("t,x,y", 1000 * T, X, Y), "1: column 't': its unit is not clear"),
        (table("timestamp,x,y", 1e9 + 1e6 * T, X, Y), "1: column 'timestamp': its unit"),
        (table("t,stamp,x,y", T, 2 * T, X, Y), "1: both 't' and 'stamp' may be the time"),
        (table("t,x,y,yaw,heading", T, X, Y, YAW, -YAW), "1: both 'yaw' and 'heading'"),
        (table("t,x,y,x_ref,y_ref", T, X, Y, Y, X), "1: .* any of 'x', 'x_ref'"),
        (table("t,gt_x,gt_y,ekf_x,ekf_y", T, X, Y, Y, X), "1: .* any of 'gt_x', 'ekf_x'"),
        (table("tick,x,y", T, X, Y), "1: unknown column 'tick'"),
        (table("", T, X, Y), "1: there is no header"),
        (table("waypoint,x,y", T % 9, X, Y), "20: column 'waypoint': the count goes back"),
        (table("stamp,x,y", dates(datetime.ctime), X, Y), "2: column 'stamp': .* is no time"),
        (CAMERA, "1: column 'tz': the motion is not in the x-y plane"),
        (table("x,y,z,w", X, Y, *POSE[5:]), "1: column 'z': .*quaternion"),
        (
            table("t,x,y,frame_id", T, X, Y, ["map"] * 9 + ["odom"] * 32),
            "11: column 'frame_id': the frame changes from 'map' to 'odom'",
        ),
        (table("t,x,y,id", *TWO, np.arange(82) % 2), "1: column 'id': it has rows for '0', '1'"),
    ],
    ids=lambda value: value if len(value) < 90 else "",
)
def test_an_ambiguous_file_names_the_column_and_a_fix_that_works(text, cause):
    with pytest.raises(InputError, match=rf"p\.csv:{cause}") as caught:
        read(text)
    keys = yaml.safe_load(re.search("`(.*?)`", str(caught.value))[1])
    samples = read(text, **keys)
    if "its unit" in cause:
        np.testing.assert_allclose(samples.elapsed, T)
    expected = (ZERO, T) if "'heading': " in cause else (X, Y)
    np.testing.assert_allclose([samples.columns[axis] for axis in "xy"], expected, atol=1e-9)
    if "theta" in samples.columns and expected[0] is X:
        np.testing.assert_allclose(samples.columns["theta"], YAW, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (table("t,lat,lon", T, X, Y), {}, ":1: column 'lat': .*project them"),
        (table("t,x [px],y [px]", T, X, Y), {}, r":1: column 'x \[px\]': it is in 'px'"),
        (table("t,x,y", *TWO), {}, ":3: the time does not increase: .*several robots"),
        (table("t,x,y", T % 9, X, Y), {}, ":20: the time does not increase: it goes back by 8.5 s"),
        (table("t,x,y,qx,qy,qz", T, *POSE[:2], *POSE[3:6]), {}, ":1: .*has no qw"),
        (table("t,x,y,qz,qw", T, X, Y, T, ONE), {}, ":3: .*has length 1.12"),
        ("t,x,y\n01/02/2024 23:59,0,0\n02/02/2024 0:00,1,1", {}, ":3: .*day or the month first"),
        ("t,x,y\n2024-01-01 10:00,0,0\n2024-13-01 10:01,1,1", {}, ":3: .*is no number, date"),
        ("t x y\n0 0 0\n1 1\n2 2 2\n", {}, ":3: 2 values under 3 headings"),
        (
            table("t,robot2.x,robot2.y,robot3.x,robot3.y", T, X, Y, X, Y),
            {},
            ":1: .*`robot: robot2`",
        ),
        (table("t,x,y", T, X, Y), {"columns": {"x": "east"}}, ":1: in `columns`: unknown column"),
        (table("t,x,y", T, X, Y), {"columns": {"x": 4}}, ":1: `columns` names column 4, of 3"),
        (table("t,x,y", T, X, Y), {"columns": {"x": 2, "y": 2}}, ":1: .*both x and y"),
        ("", {"columns": {"x": {"unit": "furlong"}}}, r":\d: columns.x.unit: unknown unit"),
        ("", {"columns": ["t", "eks"]}, r":\d: columns: unknown meaning of a column 'eks'"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith(":") else "",
)
def test_a_bad_file_is_refused_with_its_place(text, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **keys)


@pytest.mark.parametrize("mark", [",", ";"])
def test_a_long_file_reads_the_same_in_whatever_parts(monkeypatch, mark):
    monkeypatch.setattr(text_table, "_CELLS_AT_ONCE", 20)
    rows = table(mark.join([*"txy", "remark"]), T, X, Y - 1, "", mark=mark).split("\n")
    rows[9], rows[15] = rows[9].rstrip(mark), rows[15].replace("-", "\u2212")
    rows[30] += f'"two\nlines{mark} of text"'
    text = "\n".join([*rows[:20], "", "# a break", rows[0], *rows[20:]])
    samples = read(text.replace(".", ",") if mark == ";" else text)
    assert_columns(samples, x=X, y=Y - 1)
    assert samples.lines[-1] == 46


def test_a_file_is_parsed_once_and_only_robots_with_the_same_rows_are_folded(monkeypatch):
    loads, load = [], np.loadtxt
    monkeypatch.setattr(np, "loadtxt", lambda *a, **k: loads.append(len(a[0])) or load(*a, **k))
    shared = network_for(table("t,x,y", T, X, Y), count=5)
    assert len(ReducedFleet(shared).network.agents) == 1
    assert len({rows_of(replace(shared), agent) for agent in shared.agents.values()}) == 1
    assert sum(loads) == len(T)
    for network in (
        network_for(table("t,x,y,robot", *TWO, ["robot1", "robot2"] * 41), count=2),
        network_for(table("t,x,y", T, X, Y), count=2, offset={"left": "i"}),
    ):
        assert len(ReducedFleet(network).network.agents) == 2


@pytest.mark.parametrize(
    ("case", "seconds", "last"),
    [
        ("crossing", 20, {"x": 0, "y": 4}),
        ("degrees", 20, {"x": 3.63719, "y": 5.66459, "theta": 2}),
        ("hash_header", 20, {"x": 8, "y": 0}),
        ("heading_0_2pi", 20, {"x": 6.4, "y": -4.8, "theta": 5.63968}),
        ("iso_time", 20, {"x": 5, "y": 0}),
        ("long_form", None, {"x": 3.5, "y": 1}),
        ("milliseconds", 20, {"x": 8, "y": 0}),
        ("nanoseconds", 20, {"x": 8, "y": 0}),
        ("north", 20, {"x": 0, "y": 8, "theta": 1.5708}),
        ("sparse_corner", None, {"x": 11, "y": 10}),
        ("speed_column", None, {"x": 4, "y": 0, "v": 0.25}),
        ("stop_diagonal", 24, {"x": 3.2, "y": 2.4}),
    ],
)
def test_the_small_cases_are_read_rightly(case, seconds, last):
    network = load_network(CASES / f"{case}.yaml")
    samples = rows_of(network, list(network.agents.values())[-1])
    assert {name: values[-1] for name, values in samples.columns.items()} == pytest.approx(last)
    assert (None if samples.times is None else np.ptp(samples.times)) == seconds
