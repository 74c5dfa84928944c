"""The manual's pages, and the code, links and headings in them."""

import functools
import json
import re
import shlex
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("saved_models/**/*.md")])
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


class Block(NamedTuple):
    page: Path
    line: int
    flags: list[str]
    text: str

    def compiled(self):
        # Padded, so that a traceback points at the page's own line.
        return compile("\n" * self.line + self.text, str(self.page), "exec")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@functools.cache
def tokens(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return MarkdownIt().enable("table").parse(text)


def blocks(page, *languages):
    fences = [(token, token.info.split()) for token in tokens(page) if token.type == "fence" and token.info]
    return [
        Block(page, token.map[0] + 1, words[1:], token.content)
        for token, words in fences
        if words[0] in languages
    ]


def commands(page):
    """The arguments of each `keras-biosig` command in a page's shell blocks."""
    for block in blocks(page, "sh", "bash", "shell"):
        for line in block.text.replace("\\\n", " ").splitlines():
            for command in re.findall(r"(?:^|[&|;])\s*(?:\w+=\S+\s+)*keras-biosig\b([^&|;>]*)", line):
                yield shlex.split(command, comments=True)


def links(page):
    for token in tokens(page):
        for part in [token, *(token.children or ())]:
            if part.type in ("link_open", "image"):
                yield part.attrs.get("href", part.attrs.get("src"))
            elif part.type in ("html_block", "html_inline"):
                yield from re.findall(r'(?:href|src)="([^"]+)"', part.content)


def anchors(page):
    """Its headings, as GitHub names them."""
    parsed, seen = tokens(page), Counter()
    for index, token in enumerate(parsed):
        if token.type == "heading_open":
            title = "".join(part.content for part in parsed[index + 1].children)
            slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
