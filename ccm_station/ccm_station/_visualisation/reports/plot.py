"""Pictures of a run, still and animated."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ccm_core.internal import PICTURE_ENDINGS, Mode, PathLike, check_ending, replacing
from ccm_station._evaluation.energy_bound import covered_rows
from ccm_station._evaluation.failures import evaluated, failures_of
from ccm_station._record import Record, Track, shown_errors

_MAX_AGENTS = 10  # that are drawn: one for each of Matplotlib's colours
_MAX_LABELS = 12  # with more, there is no legend
_MAX_POINTS = 3000  # in one curve
_MAX_TITLE_NAMES = 4  # failed robots that the title names
_FRAMES = 60  # of an animation, spread evenly over the run
_FRAME_RATE = 12  # Hz
_WIDE_FONTS = re.compile("Sans CJK|WenQuanYi|Droid Sans Fallback|Unifont")
_STYLES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_MODE_COLOURS = ("#59a14f", "#edc948", "#4e79a7", "#e15759", "#76507a", "#bab0ac")


@contextmanager
def any_script() -> Iterator[None]:
    """Names are drawn in any installed font that has their letters, or else as boxes, quietly."""
    installed = {font.name for font in fontManager.ttflist}
    families = [*rcParams["font.family"], *filter(_WIDE_FONTS.search, sorted(installed))]
    with warnings.catch_warnings(), rc_context({"font.family": families}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def shown(run: Record) -> list[tuple[str, Track, str]]:
    """The agents to draw, each with its colour: any that failed, then a spread of the others."""
    chosen = set(list(failures_of(run))[:_MAX_AGENTS] if len(run.agents) > _MAX_AGENTS else ())
    others = [name for name in run.agents if name not in chosen]
    count = min(len(others), _MAX_AGENTS - len(chosen))
    chosen |= {others[round(index)] for index in np.linspace(0, len(others) - 1, count)}
    names = (name for name in run.agents if name in chosen)
    return [(name, run.agents[name], f"C{k}") for k, name in enumerate(names)]


def title_of(run: Record) -> str:
    failed = list(failures_of(run))
    more = f" and {len(failed) - _MAX_TITLE_NAMES} more" * (len(failed) > _MAX_TITLE_NAMES)
    faults = ["not certified"] * bool(run.problem)
    faults += [f"{', '.join(failed[:_MAX_TITLE_NAMES])}{more} failed"] * bool(failed)
    return ": ".join(filter(None, (run.name, "; ".join(faults))))


def _rows(values: np.ndarray) -> NDArray[np.intp]:
    """The rows to draw: the first, the last, and the highest and lowest of each stretch."""
    count, stretch = len(values), 2 * len(values) // _MAX_POINTS + 1
    parts = np.pad(values, (0, -count % stretch), "edge").reshape(-1, stretch)
    starts = np.arange(0, count, stretch)
    return np.unique(np.r_[0, starts + parts.argmin(1), starts + parts.argmax(1), count - 1])


def finish_axes(axes: Axes, title: str, x_label: str = "time (s)") -> None:
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    axes.set_xlabel(x_label, parse_math=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MAX_LABELS:
        axes.legend(fontsize=8, framealpha=0.7, edgecolor="none", loc="best")


def plane_of(track: Track) -> tuple[int, int] | None:
    known = [index for index in track.positions if index is not None]
    axes = known if len(known) > 1 else list(range(len(track.state_names)))
    return (axes[0], axes[1]) if len(axes) > 1 else None


def draw_paths(axes: Axes, run: Record) -> None:
    labels = ("time (s)", "")
    for name, track, colour in shown(run):
        plane = plane_of(track)
        rows = np.unique(np.concatenate([_rows(track.states[:, k]) for k in plane or (0,)]))
        actual, wanted = (
            values[rows][:, plane].T if plane else (run.times[rows], values[rows, 0])
            for values in (track.states, track.references)
        )
        names = track.state_names
        labels = (names[plane[0]], names[plane[1]]) if plane else (labels[0], names[0])
        axes.plot(*wanted, color=colour, linestyle="--", linewidth=1, marker="+", markevery=[-1])
        axes.plot(*actual, color=colour, label=name, marker="o", markevery=[0])
    if labels == ("x", "y"):
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_ylabel(labels[1], parse_math=False)
    finish_axes(axes, "Paths from the dots; references dashed", labels[0])


def _draw_series(
    axes: Axes,
    run: Record,
    names_of: Callable[[Track], tuple[str, ...]],
    values_of: Callable[[Track], np.ndarray],
) -> None:
    """A colour for each agent, and a line style for each variable."""
    styles: dict[str, object] = {}
    for _, track, colour in shown(run):
        for label, values in zip(names_of(track), values_of(track).T, strict=True):
            style = styles.setdefault(label, _STYLES[len(styles) % len(_STYLES)])
            rows = _rows(values)
            axes.plot(run.times[rows], values[rows], color=colour, linestyle=style, linewidth=1.2)
    for label, style in styles.items():
        axes.plot([], [], color="0.3", linestyle=style, label=f" {label}")


def draw_errors(axes: Axes, run: Record) -> None:
    _draw_series(axes, run, lambda track: track.state_names, shown_errors)
    finish_axes(axes, "Errors from the reference")


def draw_inputs(axes: Axes, run: Record) -> None:
    _draw_series(axes, run, lambda track: track.input_names, lambda track: track.inputs)
    finish_axes(axes, "Inputs")


def draw_energy(axes: Axes, run: Record) -> None:
    rows = _rows(run.energy)
    known = f", rate {run.rate:g}" if run.rate > 0 and not run.tubes else ""
    has_rate = run.measured_rate > 0 and not (run.tubes or failures_of(run))
    measured = f", rate {run.measured_rate:.3g}" * has_rate
    if np.isfinite(run.energy_bound).any():
        bound = run.energy_bound[rows]
        is_covered = covered_rows(run) == len(run.times)
        label = f"proved bound{known}" if is_covered else f"bound{known}; run not covered"
        axes.plot(run.times[rows], bound, color="0.2", linestyle="--", label=label)
    axes.plot(run.times[rows], run.energy[rows], color="C3", label=f"measured{measured}")
    if np.nanmax(np.nan_to_num(run.energy)) > 0:
        axes.set_yscale("log")
        top = max(np.nanmax(np.nan_to_num(v, posinf=0)) for v in (run.energy, run.energy_bound))
        axes.set_ylim(max(axes.get_ylim()[0], top * 1e-16), top * 3)
    finish_axes(axes, "Total energy")


def draw_tubes(axes: Axes, run: Record) -> None:
    radii = {id(t): np.array(list(run.tubes[name].values())) for name, t in run.agents.items()}

    def fractions(track: Track) -> np.ndarray:
        return shown_errors(track) / np.where(radii[id(track)] > 0, radii[id(track)], np.nan)

    axes.axhspan(-1, 1, color="0.88", label="tube, for a start on the reference")
    _draw_series(axes, run, lambda track: track.state_names, fractions)
    finish_axes(axes, "Errors as a fraction of each state's tube")


def draw_modes(axes: Axes, run: Record) -> None:
    agents = shown(run)
    modes = np.array([track.modes for _, track, _ in agents], dtype=float)
    extent = (run.times[0], max(run.times[-1], run.times[0] + 1e-9), len(agents) - 0.5, -0.5)
    colours, scale = ListedColormap(_MODE_COLOURS), Normalize(-0.5, len(Mode) - 0.5)
    axes.imshow(modes, colours, scale, aspect="auto", interpolation="nearest", extent=extent)
    axes.set_yticks(range(len(agents)), [name for name, _, _ in agents], parse_math=False)
    seen = (mode for mode in Mode if (modes == mode).any())
    patches = [Patch(color=_MODE_COLOURS[mode], label=mode.name.lower()) for mode in seen]
    finish_axes(axes, "Modes")
    axes.grid(False)
    if patches:
        axes.legend(handles=patches, fontsize=8, loc="upper right")


def panels(run: Record, with_modes: bool) -> list[Callable[[Axes, Record], None]]:
    optional = [draw_tubes] * bool(run.tubes) + [draw_modes] * with_modes
    return [draw_paths, draw_errors, draw_inputs, draw_energy, *optional]


@any_script()
def save_plot(run: Record, path: PathLike) -> None:
    check_ending(path, PICTURE_ENDINGS)
    run = evaluated(run)
    drawers = panels(run, with_modes=bool(run.tubes))
    figure = Figure(figsize=(11, 3.6 * len(drawers) / 2), layout="constrained")
    for axes, draw in zip(figure.subplots(len(drawers) // 2, 2).flat, drawers, strict=True):
        draw(axes, run)
    count = len(run.agents)
    selection = f" ({_MAX_AGENTS} of {count} agents)" if count > _MAX_AGENTS else ""
    figure.suptitle(title_of(run) + selection, parse_math=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


@any_script()
def save_animation(run: Record, path: PathLike) -> None:
    check_ending(path, (".gif",))
    figure = Figure(figsize=(9, 4), layout="constrained")
    paths, energy = figure.subplots(1, 2)
    draw_paths(paths, run)
    draw_energy(energy, run)
    for line in paths.lines[1::2]:
        line.set_alpha(0.3)
    movers = []
    for _, track, colour in shown(run):
        plane = plane_of(track)
        for values, face in ((track.references, "none"), (track.states, colour)):
            points = values[:, plane] if plane else np.column_stack([run.times, values[:, 0]])
            size = 12 if face == "none" else 7
            (marker,) = paths.plot(*points[0], "o", ms=size, color=colour, markerfacecolor=face)
            movers.append((marker, points))
    cursor = energy.axvline(0, color="0.5")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    writer = PillowWriter(fps=_FRAME_RATE)
    with replacing(path) as scratch, writer.saving(figure, scratch, dpi=80):
        for row in np.unique(np.linspace(0, len(run.times) - 1, _FRAMES).astype(int)):
            for marker, points in movers:
                marker.set_data(*points[row, :, None])
            cursor.set_xdata([run.times[row]] * 2)
            writer.grab_frame()
