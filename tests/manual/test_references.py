"""What the manual points at is there, and what it abbreviates is spelt out."""

import pkgutil
import re

import pytest

from tests.manual.pages import PAGES, name_of, on_one_line, prose_of
from tests.support import ROOT

IN_FULL = {
    "FpML": "Financial products Markup Language",
    "NAV": "net asset value",
    "OCC": "Options Clearing Corporation",
    "OSI": "Options Symbology Initiative",
    "OTC": "over-the-counter",
}


def links_in(page):
    """Those within the project, each as its file and its anchor."""
    for target in re.findall(r"\]\(([^)]+)\)", prose_of(page)):
        if "://" in target:
            continue
        path, _, anchor = target.partition("#")
        file = page.parent / (path or page.name)
        yield file.resolve(), anchor


def anchors_in(page):
    """As GitHub makes them from the headings."""
    anchors = set()
    for heading in re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE):
        without_punctuation = re.sub(r"[^\w -]", "", heading.lower())
        anchors.add(without_punctuation.replace(" ", "-"))
    return anchors


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_to_a_file_and_a_heading_that_exist(page):
    for file, anchor in links_in(page):
        assert file.exists()
        if anchor:
            assert anchor in anchors_in(file)


def test_every_page_can_be_reached_from_the_readme():
    reached = set()
    to_visit = [ROOT / "README.md"]
    while to_visit:
        page = to_visit.pop()
        if page in PAGES and page not in reached:
            reached.add(page)
            to_visit += [file for file, _ in links_in(page)]
    assert reached == set(PAGES)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_page_spells_out_each_abbreviation_that_it_uses(page):
    text = on_one_line(prose_of(page))
    without_filing_numbers = text.replace("SR-OCC-", "")
    for abbreviation, words in IN_FULL.items():
        if re.search(rf"\b{abbreviation}\b", without_filing_numbers):
            assert words.lower() in text.lower()


def test_every_python_name_in_the_glossary_exists():
    names = re.findall(r"`(\w+(?:\.\w+)+)`", prose_of(ROOT / "docs/glossary.md"))
    assert names
    for name in names:
        assert pkgutil.resolve_name(name)
