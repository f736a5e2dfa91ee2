"""Reading the manual's Markdown."""

import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


def prose_of(page):
    """Without its blocks of code, in which a comment would pass for a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def on_one_line(text):
    return " ".join(text.split())
