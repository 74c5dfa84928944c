"""Several reports as one HTML file that needs no other."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from keras_biosig import plots
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.report import Report

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.7rem; text-align: right; vertical-align: top; border-bottom: 1px solid #e6e6e6 }
tbody th { text-align: left }
img { max-width: 100%; max-height: 28rem; margin: 0.5rem 0.5rem 0.5rem 0; vertical-align: top }
summary { cursor: pointer; font-weight: 600; margin: 0.5rem 0 }
"""


def html_report(
    reports: dict[str, Any], tables: dict[str, pd.DataFrame], facts: Sequence[tuple[str, str]]
) -> str:
    """Each of `tables` has a row for each report."""
    plt.switch_backend("agg")
    first = next(iter(reports.values()))
    page, title = first.page(), escape(f"Evaluation of {first.data_name}")
    parts = [
        f"<h1>{title}</h1>",
        Page(page.alert, list(facts), tables, page.footer).as_html(),
    ]
    if isinstance(first, Report):
        parts.append(_image(_accuracies(reports), "Each model's accuracy against chance"))
    for name, report in reports.items():
        parts += [
            f"<h2>{escape(name)}</h2>",
            *(_classes if isinstance(report, Report) else _values)(report, name),
        ]
        # A closed-form fit has one point, and no curve.
        if any(len(values) > 1 for history in report.histories if history for values in history.values()):
            parts.append(_image(plots.learning_curves(report), f"Learning curves of {name}"))
        parts += _explanation(report, name) if isinstance(report, Report) else []
        page, targets = report.page(), "classes" if isinstance(report, Report) else "outputs"
        details = Page(None, page.facts, page.tables | {"Folds": report.table}, "").as_html()
        parts.append(
            f"<details><summary>Settings, {targets}, subjects and folds</summary>{details}</details>"
        )
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{title}</title><style>{_STYLE}</style>"
    )
    return "\n".join(
        ["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head><body>', *parts, "</body></html>\n"]
    )


def _classes(report: Report, name: str) -> list[str]:
    parts = [_image(plots.confusion(report), f"Confusion matrix of {name}")]
    if report.probabilities is not None and report.predictions["true"].nunique() > 1:
        parts.append(_image(plots.roc(report), f"ROC curves of {name}"))
    return parts


def _values(report: Any, name: str) -> list[str]:
    return [_image(plots.predictions(report), f"True values, and those that {name} predicts")]


def _explanation(report: Report, name: str) -> list[str]:
    heading = "<h3>What it relies on</h3>"
    if report.explanation is None:
        lot = "session of a fold" if report.calibrated else "fold"
        return [heading, f"<p>This was not measured, since no {lot} has test trials of two classes.</p>"]
    text = (
        "Each held-out trial was turned into one of another class, one channel or band at a time. The figure shows "
        "how much of the true class's probability each took with it."
    )
    if report.calibrated:
        text += " The model was calibrated as it was for the scores."
    if report.p_value >= 0.05:
        text += " This model was not shown to beat chance, so the pattern may say nothing about the classes."
    figure = plots.explanation(report.explanation)
    return [heading, f"<p>{escape(text)}</p>", _image(figure, f"Channels and bands that {name} relies on")]


def _accuracies(reports: dict[str, Report]) -> Figure:
    first = next(iter(reports.values()))
    figure, ax = plt.subplots(figsize=(9, 1.4 + 0.45 * len(reports)), layout="constrained")
    means = ax.barh(list(reports), [report.accuracy for report in reports.values()], 0.6, color="#9ec5e8")
    for row, report in enumerate(reports.values()):
        each = report.by_subject if report.averaged_over == "subject" else report.table["accuracy"]
        (dots,) = ax.plot(each, np.full(len(each), row), "o", color="#16436b", alpha=0.7, ms=4, clip_on=False)
        (span,) = ax.plot(report.interval, [row + 0.2] * 2, "|-", color="#1c1c1c", clip_on=False)
    chance = ax.axvline(first.chance, color="#b00", linestyle=":")
    ax.set(xlim=(0, 1), xlabel=f"{'LEAKY ' * first.leaky}Accuracy")
    ax.invert_yaxis()
    names = ["Mean", f"Each {first.averaged_over}", "95% interval", "Chance"]
    handles: list[Any] = [means, dots, span, chance]
    figure.legend(handles, names, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _image(figure: Figure, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
    plt.close(figure)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'
