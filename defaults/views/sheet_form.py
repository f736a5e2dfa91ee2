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


@dataclass
class TypedLine:
    percent: str = ""
    payer: str = "house"
    price: str = ""
    third_party: str = ""
    errors: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, line: Line) -> "TypedLine":
        price = format(Decimal(money_text(abs(line.price_cents))), ",f")
        payer = "firm" if line.price_cents > 0 else "house"
        return cls(percent_words(line.share_ppm).removesuffix("%"), payer, price, line.third_party)

    @property
    def is_blank(self) -> bool:
        return not (self.percent.strip() or self.price.strip())

    def read(self) -> Line:
        share, price = self._figure("percent", "Share", PERCENT), self._figure("price", "Price", MONEY)
        if price < 0 or self.payer not in ("house", "firm"):
            self.errors["price"] = "Type the price without a sign, and choose who pays."
        if share <= 0:
            self.errors.setdefault("percent", "The share must be above zero.")
        return Line(share, -price if self.payer == "house" else price, self.third_party)

    def _figure(self, name: str, label: str, kind: Kind) -> int:
        try:
            return read_value(getattr(self, name), kind)
        except Invalid as refusal:
            self.errors[name] = f"{label}: {refusal.message}"
            return 0


def typed_lines(post: QueryDict) -> list[TypedLine]:
    columns = (post.getlist(name) for name in ("percent", "payer", "price", "third_party"))
    lines = (TypedLine(a, b, c, d) for a, b, c, d in zip_longest(*columns, fillvalue=""))
    return [line for line in lines if not line.is_blank]


def read_lines(typed: Sequence[TypedLine]) -> list[Line]:
    lines = [line.read() for line in typed]
    if faulty := [str(number) for number, line in enumerate(typed, 1) if line.errors]:
        raise Invalid(f"Nothing was submitted. Correct line {', '.join(faulty[:20])} below.")
    return lines


class SourceForm(forms.Form):
    """Never kept on the server, unlike other uploads, because it holds prices."""

    pasted = forms.CharField(label="Paste cells", required=False, strip=False, widget=forms.Textarea({"rows": 4}))
    file = forms.FileField(label="Or choose a CSV or XLSX file", required=False, allow_empty_file=True)
    decimal_mark = FileForm.base_fields["decimal_mark"]

    def lines(self, member: str) -> list[Line]:
        if not self.is_valid():
            raise Invalid("The pasted text or the file cannot be read.")
        pasted, file = self.cleaned_data["pasted"], self.cleaned_data["file"]
        if bool(pasted.strip()) == bool(file):
            raise Invalid("Paste some cells or choose a file, but not both.")

        def own(row: Row) -> list[Problem]:
            return [] if row["member"] in (None, member) else [Problem(f"This line is not for {member}.", "member")]

        rows = read_table(
            file.read() if file else pasted.encode(),
            (*SHEET_COLUMNS, Column("member", CODE, required=False)),
            name=file.name if file else "The pasted text",
            decimal_mark=self.cleaned_data["decimal_mark"],
            check=own,
            max_rows=MAX_LINES,
            header_optional=not file,
        )
        if not rows:
            raise Invalid("There are no lines under the header.")
        return lines_from(rows)
