"""Plots as inline SVG. Matplotlib is loaded on first use, which keeps an idle server small."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

Axes = Any

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
"""Okabe and Ito's, which colour-blind readers can tell apart. Markers differ too, for printing in grey."""
_MARKERS = "osD^vPX*<>"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dosepath",
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.markersize": 4,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
}
_ONE_AT_A_TIME = threading.Lock()  # the style is global


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def series(index: int) -> dict[str, str]:
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)]}


def short(name: str) -> str:
    return name if len(name) <= 36 else name[:35] + "…"


def plot(description: str, *panels: Callable[[Axes], object], height: float = 2.9) -> Markup:
    """Panels side by side, over one legend of all that they labelled."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _ONE_AT_A_TIME, rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(8.4, height), layout="constrained")
        legend: dict[str, Any] = {}
        for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            panel(axes)
            handles, labels = axes.get_legend_handles_labels()
            legend.update(zip(labels, handles, strict=True))
        if legend:
            figure.legend(
                list(legend.values()), list(legend), loc="outside lower center", ncols=min(len(legend), 4)
            )
            figure.set_figheight(height + 0.2 * (len(legend) // 4))
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    size, _, content = text.getvalue().partition("<svg")[2].partition(">")
    view_box = re.findall(r'viewBox="([^"]*)"', size)[0]
    return Markup('<svg role="img" aria-label="{}" viewBox="{}">').format(description, view_box) + Markup(
        content
    )


def dose_ticks(axis: Any, doses: Sequence[float], positions: Sequence[float] | None = None) -> None:
    """A tick at each dose, or at every few if there are many."""
    every = -(-len(doses) // 9)
    axis.set_ticks(list(positions or doses)[::every], [f"{dose:.4g}" for dose in doses[::every]])


def dose_title(unit: str | None) -> str:
    return f"Dose ({short(unit)})" if unit else "Dose"
