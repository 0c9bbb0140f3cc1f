"""The manual's pages, their code blocks and their links."""

import re

from tests.conftest import ROOT

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL, *sorted((ROOT / "examples").rglob("*.md")), ROOT / "veriloga" / "README.md"]
_FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


def name(page):
    return page.relative_to(ROOT).as_posix()


def text(page):
    return page.read_text("utf-8")


def blocks(page, *languages):
    """(language, code) of each fenced block in one of `languages`, or of all."""
    return [
        (language, re.sub(rf"(?m)^{indent}", "", code))
        for indent, language, code in _FENCE.findall(text(page))
        if language in languages or not languages
    ]


def pages_with(*languages):
    return [page for page in MANUAL if blocks(page, *languages)]


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", _FENCE.sub("", text(page)))
    return re.findall(r"\]\(([^)\s]+)\)", prose) + re.findall(r'<img[^>]* src="([^"]+)"', prose)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", _FENCE.sub("", text(page)))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code_words(*pages):
    """The names and flags that stand between backticks in the prose."""
    prose = "\n".join(_FENCE.sub("", text(page)) for page in pages)
    return set(re.findall(r"-{0,2}\w[\w-]*", " ".join(re.findall(r"`([^`]+)`", prose))))
