"""Every relative link in the manual leads to a file, and to a heading where it names one."""

import re
from urllib.parse import unquote

import pytest

from tests.support.basics import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them: lower case, no punctuation, and a number after a repeated heading."""
    headings = re.findall(r"^#+ +(.+?) *$", prose(page), re.M)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {f"{name}-{n}" if (n := names[:at].count(name)) else name for at, name in enumerate(names)}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# V_L, by `model`\n## Keys\n## Keys\n```sh\n# comment [a](code.md)\n```\n"
        "[a](#v_l-by-model) [b](page.md#keys-1) [c](https://example.org) `[d](code.md)`\n"
        "[e](#comment) [f](page.md#keys-2) ![g](gone.png)\n"
    )
    assert list(broken_links(page)) == ["#comment", "page.md#keys-2", "gone.png"]
