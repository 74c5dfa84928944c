"""Lays a report out for a terminal or a notebook."""

import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

_WIDTH = 100
_THREE_PLACES = "{:.3f}".format


def p_text(p_value: float) -> str:
    """Smaller values rest on the far tail of an approximation, so their digits are not shown."""
    return "below 0.001" if p_value < 0.001 else f"{p_value:.3f}"


@dataclass(frozen=True)
class Page:
    alert: str | None
    facts: list[tuple[str, str]]
    tables: dict[str, pd.DataFrame]
    footer: str

    def as_text(self) -> str:
        margin = max(len(name) for name, _ in self.facts) + 2
        facts = [
            textwrap.fill(value, _WIDTH, initial_indent=name.ljust(margin), subsequent_indent=" " * margin)
            for name, value in self.facts
        ]
        blocks = [textwrap.fill(self.alert, _WIDTH)] if self.alert else []
        blocks.append("\n".join(facts))
        for title, table in self.tables.items():
            blocks.append(f"{title}\n{table.to_string(float_format=_THREE_PLACES, line_width=_WIDTH)}")
        return "\n\n".join([*blocks, textwrap.fill(self.footer, _WIDTH)])

    def as_html(self) -> str:
        left = 'style="text-align:left"'
        facts = [
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>"
            for name, value in self.facts
        ]
        blocks = []
        if self.alert:
            blocks.append(f'<p style="border:2px solid #c00;padding:0.5em"><b>{escape(self.alert)}</b></p>')
        blocks.append(f"<table>{''.join(facts)}</table>")
        for title, table in self.tables.items():
            blocks.append(
                f"<p><b>{escape(title)}</b></p>{table.to_html(float_format=_THREE_PLACES, border=0)}"
            )
        blocks.append(f"<p><small>{escape(self.footer)}</small></p>")
        # The classes stop MathJax from reading a label between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
