"""Any name can be printed, and is read back out as it was given."""

import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest
from pypdf import PdfReader

from common.documents import Bar, Document, Money, Section, Table, fonts
from common.documents.pdf import MARGIN, PAGE, to_pdf

NAMES = {
    "polish": "Łódź Giełda Spółka",
    "turkish": "İş Yatırım Değerler",
    "vietnamese": "Chứng khoán Việt",
    "greek": "Τράπεζα Αθηνών",
    "cyrillic": "Київ Цінні Папери",
    "georgian": "თბილისი",
    "simplified chinese": "东方证券",
    "traditional chinese": "臺灣證券",
    "japanese": "さくら髙﨑ｾｷｭﾘﾃｨｰｽﾞ",
    "korean": "한빛증권",
    "mixed": "Łódź东方한빛",
    "accents with no single character": "Ọ̀yọ́",
    "symbols": "−1×2÷3→√“a”‘b’…€",
    "markup": "<b>A&amp;B</b>",
}
PLACES = ("Title", "Lead", "Heading", "Paragraph", "Header", "Cell", "Total", "Empty")


def naming(name):
    table = Table(
        headers=[f"Header {name}", "Amount", ""],
        rows=[[f"Cell {name}", Money(-125), Bar(size=1, scale=2, marker=1)]],
        total=[f"Total {name}", Money(-125), None],
    )
    sections = [
        Section(f"Heading {name}", [f"Paragraph {name}"], table),
        Section("Nothing", table=Table(headers=["Name"], rows=[], empty=f"Empty {name}")),
    ]
    return Document(f"Title {name}", f"Lead {name}", sections, drill=True)


def printed(document):
    return PdfReader(BytesIO(to_pdf(document)))


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in pdf.pages).split())


def fonts_of(pdf):
    return [font.get_object() for font in pdf.pages[0]["/Resources"]["/Font"].values()]


@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
def test_a_name_reads_back_from_every_place_in_a_document(name):
    pdf = printed(naming(name))
    text = text_of(pdf)
    for place in PLACES:
        assert f"{place} {name}" in text
    assert text.count(f"Title {name}") == 2  # the second is the footer
    assert text.count("−$1.25") == 2
    assert pdf.metadata.title == f"Title {name}"


@pytest.mark.parametrize("language", ["polish", "vietnamese", "greek", "korean"])
def test_combining_accents_are_joined_to_their_letters(language):
    typed = unicodedata.normalize("NFD", NAMES[language])
    assert f"Cell {NAMES[language]}" in text_of(printed(naming(typed)))


def test_every_font_is_embedded_and_only_the_characters_used():
    data = to_pdf(naming(" ".join(NAMES.values())))
    embedded = ["/FontFile2" in font["/FontDescriptor"] for font in fonts_of(PdfReader(BytesIO(data)))]
    assert set(embedded) == {True}
    assert len(data) < 300_000


@pytest.mark.parametrize(
    ("character", "shown"),
    [
        pytest.param("😀", "[U+1F600]", id="in no font"),
        pytest.param("\u3164", "[U+3164]", id="drawn as a blank"),
        pytest.param("\u202e", "[U+202E]", id="invisible"),
        pytest.param("\x07", "[U+0007]", id="control"),
        pytest.param("א", "[U+05D0]", id="written from right to left"),
    ],
)
def test_a_character_that_cannot_be_printed_shows_its_code_point(character, shown):
    text = text_of(printed(naming(f"A{character}B")))
    for place in PLACES:
        assert f"{place} A{shown}B" in text


def test_bold_text_falls_back_to_a_bold_font():
    assert [run.font for run in fonts.runs("A东", bold=True)] == ["SourceSans3-Bold", "KurintoSansSC-Bd"]


def test_a_japanese_name_is_all_in_the_japanese_font():
    assert fonts.runs("直江さくら") == [fonts.Run("KurintoSansJP-Rg", "直江さくら")]


def test_a_fallback_is_not_read_until_a_character_needs_it():
    program = (
        "from common.documents import Document, pdf\n"
        "from reportlab.pdfbase.pdfmetrics import getRegisteredFontNames\n"
        "for title in ('\\u0141 \\u2212 \\u00d7', '\\ud55c'):\n"
        "    pdf.to_pdf(Document(title, '', []))\n"
        "    print([name for name in getRegisteredFontNames() if 'Kurinto' in name])\n"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output.splitlines() == ["[]", "['KurintoSansKR-Bd', 'KurintoSansKR-Rg']"]


@pytest.mark.parametrize("bold", [False, True])
def test_digits_are_all_one_width(bold):
    assert len({fonts.width(fonts.runs(digit, bold=bold), size=9) for digit in "0123456789"}) == 1


def test_long_names_wrap_or_are_cut_short_within_the_margins_and_figures_stay_whole():
    name = "东方证券" * 50
    table = Table(headers=["Name", "Note", "Amount"], rows=[[name, name, Money(-123_456_789_012)]])
    pdf = printed(Document(name, "", [Section("Members", table=table)]))
    right_edges = []

    def measure(text, frame, position, _font, size):
        if text.strip():
            left_edge = frame[4] + position[4]
            right_edges.append(left_edge + fonts.width(fonts.runs(text.strip()), size))

    text = pdf.pages[0].extract_text(visitor_text=measure)
    assert max(right_edges) <= PAGE[0] - MARGIN
    assert "−$1,234,567,890.12" in text
    assert "…" in text


def test_documents_printed_at_once_embed_the_same_fonts_as_one_printed_alone():
    def embedded(name):
        return [font["/FontDescriptor"]["/FontFile2"].get_data() for font in fonts_of(printed(naming(name)))]

    names = list(NAMES.values())
    alone = [embedded(name) for name in names]
    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(max_workers=4) as threads:
            assert list(threads.map(embedded, names)) == alone
    finally:
        sys.setswitchinterval(usual_interval)
