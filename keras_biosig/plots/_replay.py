"""A stream's decisions over the cues."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_biosig._base import checks
from keras_biosig.plots._figure import axes_or_new, figure_of, set_title


def replay(report: Any, recording: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Draws the decisions of one replayed recording as dots, over its cues as bars.

    Args:
        report: What `kb.replay` returned.
        recording: A name from `report.decisions["recording"]`. By default, the first that has a hold.
        ax: The axes to draw in. By default, those of a new figure.

    Examples:
        >>> import pandas as pd, keras_biosig as kb
        >>> cues = pd.DataFrame({"recording": "a", "start": [0, 3], "stop": [3, 8], "cue": ["rest", "fist"]})
        >>> decisions = pd.DataFrame({"recording": "a", "time": range(1, 9), "label": ["rest"] * 4 + ["fist"] * 4})
        >>> figure = kb.plots.replay(kb.evaluation.ReplayReport(decisions, cues, "rest"))
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['no label', 'rest', 'fist']
    """
    if not hasattr(report, "holds"):
        raise ValueError(f"`report` must come from kb.replay. Received: {type(report).__name__}")
    names = list(dict.fromkeys([*report.holds["recording"], *report.decisions["recording"]]))
    name = names[0] if recording is None else checks.one_of("recording", recording, names)
    decisions, cues = (table[table["recording"] == name] for table in (report.decisions, report.cues))
    gestures = sorted({*cues["cue"], *decisions["label"].dropna()} - {report.rest})
    row_of = {label: row for row, label in enumerate([report.rest, *gestures], 1)}
    ax = axes_or_new(ax, (10, 1.8 + 0.3 * len(row_of)))
    rows = [row_of[cue] for cue in cues["cue"]]
    ax.barh(rows, cues["stop"] - cues["start"], 0.7, cues["start"], color="0.85", label="Cue")
    rows = [row_of.get(label, 0) for label in decisions["label"]]
    ax.plot(decisions["time"], rows, ".", color="C0", markersize=3, label="Decision")
    ax.set_yticks(range(len(row_of) + 1), ["no label", *map(str, row_of)], parse_math=False)
    ax.set(xlabel="Time (s)", ylim=(-0.6, len(row_of) + 0.6))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    set_title(ax, [str(name)])
    return figure_of(ax)
