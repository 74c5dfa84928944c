from urllib.parse import unquote, urlsplit

import pytest
from docs.pages import NOTEBOOKS, PAGES, ROOT, anchors, links, name_of


def broken_links(page):
    broken = []
    for link in links(page):
        parts = urlsplit(link)
        if parts.scheme or parts.netloc:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        has_headings = parts.fragment and target.suffix in (".md", ".ipynb")
        if not target.exists() or (has_headings and unquote(parts.fragment) not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS, *sorted(ROOT.glob("notebooks/*.md"))], ids=name_of)
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# Your `model.fit`\n\n# Again\n\n# Again\n\n```sh\n# comment\n```\n\n"
        "[a](#your-modelfit) [b](page.md#again-1) [c](https://example.org/x) [d](#comment) ![e](gone.png)\n"
    )
    assert broken_links(page) == ["#comment", "gone.png"]
