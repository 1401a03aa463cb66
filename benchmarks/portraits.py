"""The gallery's pictures: each robot on its path, beside the decay of its error."""

import io
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ccm_core.internal import Array
from ccm_station import Run

State = dict[str, Array]
"""A value, or a row of them, by name. `k` is the agent's number, and `t` the time."""
Outline = list[Array]
"""Lines through points of the complex plane."""
_COLOURS = ("#1f6fb2", "#d9730d", "#2a9150", "#8a4fb5", "#8c6d31")


class Sketch(NamedTuple):
    labels: tuple[str, str]
    point: Callable[[State], Array]
    """The point whose path is drawn."""
    outline: Callable[[State, complex], Outline]
    """The robot, given that point."""
    moments: tuple[float, ...]
    """When it is drawn, in seconds."""


def _box(length: float, width: float, centre: complex = 0) -> Array:
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2
    return centre + length * corners.real + 1j * width * corners.imag


def _ring(radius: float, centre: complex = 0) -> Array:
    return centre + radius * np.exp(1j * np.linspace(0, 2 * np.pi, 25))


CAR = [_box(1, 0.5), np.array([0.1 + 0.25j, 0.3, 0.1 - 0.25j])]
CAR += [_box(0.2, 0.06, x + y) for x in (-0.3, 0.3) for y in (-0.32j, 0.32j)]
ROVER = [_ring(0.5), np.array([0, 0.5]), _box(0.45, 0.1, 0.58j), _box(0.45, 0.1, -0.58j)]
SHIP = [np.array([0.6, 0.25 + 0.17j, -0.5 + 0.17j, -0.5 - 0.17j, 0.25 - 0.17j, 0.6])]
PLANE = [np.array([0.5, -0.5]), _box(0.16, 1, 0.12), _box(0.1, 0.36, -0.45)]
SATELLITE = [_box(0.3, 0.3), _box(0.4, 0.18, 0.4), _box(0.4, 0.18, -0.4)]
DRONE = [np.array([-0.4 + 0.14j, -0.4, 0.4, 0.4 + 0.14j]), _box(0.22, 0.12)]
DRONE += [x + 0.14j + np.array([-0.2, 0.2]) for x in (-0.4, 0.4)]
DRONE_FROM_ABOVE = [np.array([-end, end]) for end in (0.3 + 0.3j, 0.3 - 0.3j)]
DRONE_FROM_ABOVE += [_ring(0.2, x + y) for x in (-0.3, 0.3) for y in (-0.3j, 0.3j)]


def _rigid(shape: Outline, size: float, angle: str = "") -> Callable[[State, complex], Outline]:
    return lambda s, at: [at + size * np.exp(1j * s.get(angle, 0)) * line for line in shape]


def _plane(x: str, y: str) -> Callable[[State], Array]:
    return lambda s: s[x] + 1j * s[y]


def _linkage(*joints: complex) -> Outline:
    return [np.array(joints), *(_ring(0.05, joint) for joint in joints)]


def _cart_and_pole(s: State, tip: complex) -> Outline:
    wheels = (_ring(0.04, s["x"] + side - 0.1j) for side in (-0.1, 0.1))
    return [_box(0.34, 0.12, s["x"]), np.array([s["x"], tip]), _ring(0.03, tip), *wheels]


def _carts(s: State, at: complex) -> Outline:
    spring = at + 1j * np.linspace(0.3, 1.7, 13) + 0.1 * np.sin(np.arange(13) * np.pi / 2)
    return [_box(0.7, 0.6, at), *([spring] if s["k"] < 2 else [])]


def _history(label: str, state: str) -> Sketch:
    """One state of each agent that has it, against time."""
    return Sketch(
        ("time (s)", label), lambda s: s["t"] + 1j * s.get(state, np.nan), _rigid([], 0), ()
    )


def _ahead(s: State) -> Array:
    return s.get("px", np.nan * s["t"]) + 1j * s.get("py", np.nan)


def _drone_or_load(s: State, at: complex) -> Outline:
    return [_box(0.14, 0.14, at)] if s["k"] == 2 else _rigid(DRONE, 0.35)(s, at)


_XY, _XZ = ("x (m)", "y (m)"), ("x (m)", "height (m)")
SKETCHES = {
    "unicycle": Sketch(_XY, _plane("x", "y"), _rigid(ROVER, 0.3, "theta"), (0, 7, 14)),
    "car": Sketch(_XY, _plane("x", "y"), _rigid(CAR, 1.3, "theta"), (0, 4, 8)),
    "ackermann": Sketch(_XY, _plane("x", "y"), _rigid(CAR, 1.6, "psi"), (0, 4, 8)),
    "vessel": Sketch(_XY, _plane("x", "y"), _rigid(SHIP, 2.2, "psi"), (0, 11, 22)),
    "cart_pole": Sketch(
        _XZ, lambda s: s["x"] + 1j * np.exp(-1j * s["theta"]), _cart_and_pole, (0, 10)
    ),
    "flexible_link": Sketch(
        _XZ, lambda s: 1j * np.exp(-1j * s["q"]), lambda _, tip: _linkage(0, tip), (0, 1.5, 4.7)
    ),
    "two_link_arm": Sketch(
        _XZ,
        lambda s: np.exp(1j * s["q1"]) + np.exp(1j * (s["q1"] + s["q2"])),
        lambda s, tip: _linkage(0, np.exp(1j * s["q1"]), tip),
        (0, 4),
    ),
    "cubic_springs": Sketch(
        ("time (s)", "x (m), drawn 2 m apart"),
        lambda s: s["t"] + 1j * (s["x"] + 2 * s["k"]),
        _carts,
        (0, 5, 10),
    ),
    "satellite": Sketch(_XY, _plane("x", "y"), _rigid(SATELLITE, 0.5), (0, 9)),
    "pvtol": Sketch(_XZ, _plane("px", "pz"), _rigid(DRONE, 0.4, "phi"), (0, 2, 8)),
    "downwash": Sketch(_XZ, _plane("x", "z"), _rigid(DRONE, 0.35), (0, 3)),
    "quadrotor": Sketch(_XY, _plane("x", "y"), _rigid(DRONE_FROM_ABOVE, 0.6), (0, 2, 8)),
    "quadrotor_torques": Sketch(
        _XY, _plane("x", "y"), _rigid(DRONE_FROM_ABOVE, 0.6, "yaw"), (0, 2, 8)
    ),
    "fixed_wing": Sketch(_XY, _plane("x", "y"), _rigid(PLANE, 22, "course"), (0, 10, 20)),
    "quadrotor_formation": Sketch(
        ("x (m)", "height + y/2 (m)"),
        lambda s: s["x"] + 1j * (s["y"] / 2 - s["z"]),
        _rigid(DRONE, 1, "pitch"),
        (0, 8.5),
    ),
}
NETWORKS = {
    "car_string": _history("each car's gap error (m)", "e"),
    "unicycle_followers": Sketch(
        ("ahead of the follower (m)", "to its left (m)"), _ahead, _rigid(ROVER, 0.04, "ph"), (0, 25)
    ),
    "power_grid": _history("phase angle (rad)", "d"),
    "payload": Sketch(_XZ, _plane("x", "z"), _drone_or_load, (0, 16)),
    "pendulums": _history("angle (rad)", "q"),
    "formation": Sketch(_XY, _plane("x", "y"), _rigid([_ring(0.5)], 0.2), (0, 10)),
    "follow_the_leader": Sketch(_XY, _plane("x", "y"), _rigid(ROVER, 0.18, "theta"), (0, 24)),
}


def error_sizes(run: Run) -> Array:
    """The Euclidean norm over all states of all agents."""
    errors = np.hstack([track.states - track.references for track in run.agents.values()])
    return np.linalg.norm(errors, axis=1)


def _draw_paths(axes: Axes, sketch: Sketch, run: Run) -> None:
    for k, (track, colour) in enumerate(zip(run.agents.values(), cycle(_COLOURS))):
        known = {"k": np.full(len(run.times), k), "t": run.times}
        wanted, state = (
            known | dict(zip(track.state_names, values.T, strict=True))
            for values in (track.references, track.states)
        )
        reference, path = sketch.point(wanted), sketch.point(state)
        axes.plot(reference.real, reference.imag, color="0.82", linewidth=4, solid_capstyle="round")
        axes.plot(path.real, path.imag, color=colour, linewidth=1.2)
        for row in np.searchsorted(run.times, np.array(sketch.moments) - 1e-9):
            for line in sketch.outline({n: v[row] for n, v in state.items()}, path[row]):
                axes.plot(line.real, line.imag, color="0.15" if row else "#c0392b", linewidth=1)
    axes.set(xlabel=sketch.labels[0], ylabel=sketch.labels[1])
    if sketch.moments:
        axes.set_aspect("equal", adjustable="datalim")


def draw(name: str, run: Run, path: Path) -> None:
    figure = Figure(figsize=(6.4, 2.7), dpi=100)
    margins = {"left": 0.11, "right": 0.98, "bottom": 0.17, "top": 0.9, "wspace": 0.26}
    left, right = figure.subplots(1, 2, gridspec_kw=margins)
    _draw_paths(left, (SKETCHES | NETWORKS)[name], run)
    errors = error_sizes(run)
    right.semilogy(run.times, errors, color=_COLOURS[0], label="error")
    if run.rate > 0 and name != "follow_the_leader":  # its bases are realistic, and noisy
        slope = errors[0] * np.exp(-run.rate * run.times)
        right.semilogy(run.times, slope, "--", color="0.4", label=f"exp(-{run.rate:g} t)")
    right.set(xlabel="time (s)", ylim=(errors[len(errors) // 10 :].min() / 10, 2 * errors.max()))
    right.legend(frameon=False)
    left.set_title(name, loc="left", fontweight="bold", fontsize=11)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(buffer := io.BytesIO(), format="png")
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
