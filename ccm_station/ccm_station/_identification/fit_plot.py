"""A plot of each fit against the commands and the measurements."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ccm_core.internal import PathLike, replacing
from ccm_station._identification.base import Identified
from ccm_station._visualisation.reports.plot import any_script, finish_axes

_MAX_BASES = 12  # rows of the plot


@any_script()
def save_fits(bases: Sequence[Identified], path: PathLike) -> None:
    """A row for each base, and a column for each of its velocities."""
    bases = bases[:_MAX_BASES]
    columns = max(len(found.fits) for found in bases)
    figure = Figure(figsize=(6 * columns, 3.2 * len(bases)), layout="constrained")
    for row, found in enumerate(bases):
        for column, (field, fit) in enumerate(found.fits.items()):
            axes = figure.add_subplot(len(bases), columns, row * columns + column + 1)
            signal, response = fit.signal, fit.response
            rows = np.searchsorted(signal.given, signal.times, "right") - 1
            commanded = signal.as_measured(signal.commands[rows])
            axes.plot(signal.times, commanded, color="0.6", linewidth=1, label="commanded")
            axes.plot(signal.times, signal.values, ".", markersize=3, label="measured")
            axes.plot(signal.times, signal.predicted(response), linewidth=1.2, label="fitted")
            axes.set_ylabel("m/s" if field.startswith("linear") else "rad/s")
            timing = f"delay {1000 * response.delay:.0f} ms, lag {1000 * response.lag:.0f} ms"
            finish_axes(axes, f"{found.name}, {field}: {timing}")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
