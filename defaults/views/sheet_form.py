"""A sheet as a person types it. Who pays is chosen in words, so no sign is typed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest

from django import forms
from django.http import QueryDict

from auctions.sheets import MAX_LINES, Line
from auctions.tables import SHEET_COLUMNS, lines_from
from common.errors import Invalid, Problem
from common.money import money_text, percent_words
from common.tables import CODE, MONEY, PERCENT, Column, Kind, Row, read_table, read_value
from common.web.forms import FileForm

_MOST_FAULTS_NAMED = 20


@dataclass
class TypedLine:
    """One line's fields as text, so that a mistake can be shown back as it was typed."""

    percent: str = ""
    payer: str = "house"  # or "firm"
    price: str = ""
    third_party: str = ""
    errors: dict[str, str] = field(default_factory=dict)  # by field, filled by `read`

    @classmethod
    def of(cls, line: Line) -> "TypedLine":
        dollars = Decimal(money_text(abs(line.price_cents)))
        return cls(
            percent=percent_words(line.share_ppm).removesuffix("%"),
            payer=payer_of(line.price_cents),
            price=format(dollars, ",f"),
            third_party=line.third_party,
        )

    @property
    def is_blank(self) -> bool:
        return not (self.percent.strip() or self.price.strip())

    def read(self) -> Line:
        share_ppm = self._read_figure(self.percent, PERCENT, name="percent", label="Share")
        price_cents = self._read_figure(self.price, MONEY, name="price", label="Price")
        if price_cents < 0 or self.payer not in ("house", "firm"):
            self.errors["price"] = "Type the price without a sign, and choose who pays."
        if share_ppm <= 0:
            self.errors.setdefault("percent", "The share must be above zero.")
        if self.payer == "house":
            price_cents = -price_cents
        return Line(share_ppm, price_cents, self.third_party)

    def _read_figure(self, text: str, kind: Kind, *, name: str, label: str) -> int:
        try:
            return read_value(text, kind)
        except Invalid as refusal:
            self.errors[name] = f"{label}: {refusal.message}"
            return 0


def payer_of(price_cents: int) -> str:
    return "firm" if price_cents > 0 else "house"


def as_typed(lines: Sequence[Line]) -> list[TypedLine]:
    return [TypedLine.of(line) for line in lines]


def typed_lines(post: QueryDict) -> list[TypedLine]:
    """The lines that are not blank. Every line repeats the same four field names."""
    rows = zip_longest(
        post.getlist("percent"),
        post.getlist("payer"),
        post.getlist("price"),
        post.getlist("third_party"),
        fillvalue="",
    )
    lines = [TypedLine(percent, payer, price, third_party) for percent, payer, price, third_party in rows]
    return [line for line in lines if not line.is_blank]


def read_lines(typed: Sequence[TypedLine]) -> list[Line]:
    lines = [line.read() for line in typed]
    faulty = [str(number) for number, line in enumerate(typed, start=1) if line.errors]
    if faulty:
        raise Invalid(f"Nothing was submitted. Correct line {', '.join(faulty[:_MOST_FAULTS_NAMED])} below.")
    return lines


def running_total_ppm(typed: Sequence[TypedLine]) -> int:
    """Of the shares that can be read. It reads copies, so that no line gains an error before it is reviewed."""
    return sum(TypedLine(percent=line.percent, price="0").read().share_ppm for line in typed)


class SourceForm(forms.Form):
    """Never kept on the server, unlike other uploads, because it holds prices."""

    pasted = forms.CharField(label="Paste cells", required=False, strip=False, widget=forms.Textarea({"rows": 4}))
    file = forms.FileField(label="Or choose a CSV or XLSX file", required=False, allow_empty_file=True)
    decimal_mark = FileForm.base_fields["decimal_mark"]

    def lines(self, member: str) -> list[Line]:
        if not self.is_valid():
            raise Invalid("The pasted text or the file cannot be read.")
        pasted = self.cleaned_data["pasted"]
        file = self.cleaned_data["file"]
        if file and not pasted.strip():
            content = file.read()
            name = file.name
        elif pasted.strip() and not file:
            content = pasted.encode()
            name = "The pasted text"
        else:
            raise Invalid("Paste some cells or choose a file, but not both.")

        def check_member(row: Row) -> list[Problem]:
            if row["member"] is None or row["member"] == member:
                return []
            return [Problem(f"This line is not for {member}.", "member")]

        rows = read_table(
            content,
            (*SHEET_COLUMNS, Column("member", CODE, required=False)),
            name=name,
            decimal_mark=self.cleaned_data["decimal_mark"],
            check=check_member,
            max_rows=MAX_LINES,
            header_optional=not file,
        )
        if not rows:
            raise Invalid("There are no lines under the header.")
        return lines_from(rows)
