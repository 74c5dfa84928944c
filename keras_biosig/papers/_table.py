"""A paper's table with our figures beside the published ones, labelled with what they were measured on."""

import numbers
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from keras_biosig._base.files import PathLike, as_csv, write_csv
from keras_biosig.evaluation import Report
from keras_biosig.evaluation.display import Page

_WIDTH = 120
_OF_THE_STUDY = ("Status", "Published", "Shortened")


class Ours(NamedTuple):
    """Some of our columns. `method` states their split and chance level."""

    frame: pd.DataFrame
    method: str


def split_of(report: Report) -> str:
    return f"{'LEAKY ' * report.leaky}{report.protocol}"


def method_of(reports: Iterable[Report], more: str = "") -> str:
    """The splits and chance levels of some reports, in words."""
    chances: dict[str, set[str]] = {}
    for report in reports:
        chances.setdefault(split_of(report), set()).add(f"{100 * report.chance:.1f}%")
    sentences = []
    for split, levels in chances.items():
        low, *others = sorted(levels, key=lambda level: float(level[:-1]))
        sentences.append(f"{split}; chance {low}{f' to {others[-1]}' if others else ''}.")
    return " ".join(filter(None, [*sentences, more]))


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Holds one table of a `Study`. Print it, or leave it as a notebook cell's value.

    Attributes:
        title: The paper's number for the table, what it shows, and its unit.
        status: The `status` of the study.
        frame: A DataFrame with two levels of columns: whose figures they are, and what they measure. Unless
            the run is a reproduction, the headings of our columns carry its status.
        facts: Pairs of a heading and a text: the data, each side's split and chance level, and notes.
    """

    title: str
    status: str
    frame: pd.DataFrame
    facts: list[tuple[str, str]]
    _parts: dict[str, pd.DataFrame]
    _alert: str | None

    @property
    def published(self) -> pd.DataFrame:
        """The paper's own figures."""
        return self._parts["published"]

    @property
    def paper_protocol(self) -> pd.DataFrame:
        """Our figures under the paper's protocol, which may leak."""
        return self._parts["paper_protocol"]

    @property
    def leak_free(self) -> pd.DataFrame:
        """Our leak-free figures. Empty for a table that holds no scores, such as a list of layers."""
        return self._parts["leak_free"]

    def to_csv(self, path: PathLike) -> Path:
        """Writes `frame` with one row of headings. The last columns repeat the title and facts on every row."""
        context = {"Table": self.title}
        for name, text in self.facts:
            context[name] = f"{context[name]} {text}" if name in context else text
        names = [name or "Row" for name in self.frame.index.names]
        rows = [[*names, *(f"{side}: {measure}" for side, measure in self.frame.columns), *context]]
        for label, *cells in self.frame.itertuples(name=None):
            labels = label if isinstance(label, tuple) else (label,)
            rows.append([*labels, *("" if pd.isna(cell) else cell for cell in cells), *context.values()])
        write_csv(Path(path), as_csv(rows))
        return Path(path).expanduser()

    def __str__(self) -> str:
        # A terminal is too narrow for the sides to stand abreast.
        sides = [
            f"{side}\n{self.frame[side].dropna(how='all').map(_cell_text).to_string(line_width=_WIDTH)}"
            for side in self.frame.columns.unique(0)
        ]
        facts = Page(self._alert, self.facts, {}, "").as_text().rstrip()
        return "\n\n".join([textwrap.fill(self.title, _WIDTH), *sides, facts])

    def __repr__(self) -> str:
        return f"<{self.title} [{self.status}]>"

    def _repr_html_(self) -> str:
        """The study itself shows what all its tables have in common."""
        sides = list(self.frame.columns.unique(0))
        is_other_data = ("stand-in" in self.status or "simulated" in self.status) and not self.leak_free.empty
        is_apart = not self.published.empty and (is_other_data or self.frame.isna().to_numpy().mean() > 0.25)
        parts = [self.frame[own] for own in ((sides[:1], sides[1:]) if is_apart else (sides,)) if own]
        with pd.option_context("display.max_colwidth", None):
            tables = "<br>".join(_as_html(part.dropna(how="all")) for part in parts)
        heading = f"<p><b>{escape(self.title)}</b></p>"
        facts = Page(None, [fact for fact in self.facts if fact[0] not in _OF_THE_STUDY], {}, "").as_html()
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{tables}{facts}</div>'


def _as_html(frame: pd.DataFrame) -> str:
    cells = frame.map(lambda value: "" if pd.isna(value) else _cell_text(value))
    return cells.to_html(border=0).replace('halign="left"', 'style="text-align:center"')


def side_by_side(sides: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Joins frames by row label. Rows keep their order, and those that several frames end with stay last."""
    frames = {heading: frame.astype(object) for heading, frame in sides.items() if not frame.empty}
    rows: list[Any] = []
    for frame in frames.values():
        rows = _merged(rows, list(frame.index))
    return pd.concat({heading: frame.reindex(rows) for heading, frame in frames.items()}, axis=1)


def _merged(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    rows = list(first)
    waiting: list[Any] = []
    for row in second:
        if row in rows:
            rows[rows.index(row) : rows.index(row)] = waiting
            waiting = []
        else:
            waiting.append(row)
    return rows + waiting


def _cell_text(value: Any) -> str:
    if pd.isna(value):
        return "-"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    size = abs(float(value))
    return format(value, ".2f" if size >= 1 or size == 0 else ".3f" if size >= 0.001 else ".1e")
