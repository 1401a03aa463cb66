"""One self-contained HTML page about a run."""

import base64
import io
from html import escape

import numpy as np
from matplotlib.figure import Figure

from ccm_core.internal import Mode, PathLike, write_text
from ccm_station._evaluation.failures import evaluated, failures_of
from ccm_station._record import Record, shown_errors
from ccm_station._visualisation.reports.plot import any_script, panels, title_of
from ccm_station._visualisation.reports.summary import summary

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 1150px; padding: 0 1em }
img { width: 560px; max-width: 100% }
table { border-collapse: collapse; margin: 1em 0 }
th, td { border-bottom: 1px solid #ddd; padding: .3em 1.2em .3em 0; text-align: left }
"""


def _table(run: Record) -> str:
    rows = ["<tr><th>Agent<th>First error<th>Last error<th>Largest input<th>Modes<th>Verdict"]
    failures = failures_of(run)
    for name, track in run.agents.items():
        errors = np.abs(np.hypot.reduce(shown_errors(track), axis=1))
        parts = ((mode, np.mean(track.modes == mode)) for mode in Mode)
        modes = ", ".join(f"{mode.name.lower()} {100 * part:.3g}%" for mode, part in parts if part)
        largest = np.abs(track.inputs).max(initial=0)
        rows.append(
            f"<tr><td>{escape(name)}<td>{errors[0]:.3g}<td>{errors[-1]:.3g}<td>{largest:.3g}<td>{modes}"
            + (f"<td><strong>{escape(failures[name])}</strong>" if name in failures else "<td>ok")
        )
    return "<table>" + "\n".join(rows) + "</table>"


@any_script()
def save_report(run: Record, path: PathLike) -> None:
    run, images = evaluated(run), []
    for draw in panels(run, with_modes=True):
        figure, picture = Figure(figsize=(6.2, 4), layout="constrained"), io.BytesIO()
        axes = figure.subplots()
        draw(axes, run)
        figure.savefig(picture, format="png", dpi=130)
        data = base64.b64encode(picture.getvalue()).decode()
        caption = escape(axes.get_title("left"))
        images.append(f'<img alt="{caption}" src="data:image/png;base64,{data}">')
    title, facts = escape(title_of(run)), "".join(f"<li>{escape(line)}" for line in summary(run))
    write_text(
        path,
        '<!doctype html>\n<html lang="en"><meta '
        f'charset="utf-8"><title>{title}</title><style>{_STYLE}</style>\n'
        f"<h1>{title}</h1><ul>{facts}</ul>\n" + "\n".join(images) + f"\n{_table(run)}</html>\n",
    )
