"""An animated GIF of a run."""

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from ccm_core.internal import PathLike, check_ending, replacing
from ccm_station._record import Record
from ccm_station._visualisation.reports.plot import draw_energy, draw_paths, plane_of, shown

_FRAMES = 60  # spread evenly over the run
_FRAME_RATE = 12  # Hz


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
