"""What has been put on a case's record: corrections, and the committee's advice."""

from common.documents import Table
from common.web.pages import Panel, button
from defaults.services.overview import Overview


def corrections_panel(case: Overview, *, operates: bool) -> Panel | None:
    rows = [
        (correction.get_kind_display(), correction.text, correction.reason, correction.corrected_by, correction.at)
        for correction in case.default.corrections.all()
    ]
    if not rows:
        return None
    return Panel(
        "Corrections",
        table=Table(["Correction", "Effect", "Why", "By", "When"], rows),
        buttons=button("Correct a mistake", "case-corrections", case.default.pk, when=operates),
        anchor="corrections",
    )


def advice_panel(case: Overview, *, may_advise: bool) -> Panel:
    rows = [(advice.at, advice.author, advice.text) for advice in case.default.advice.all()]
    return Panel(
        "Committee advice",
        table=Table(["When", "From", "Advice"], rows, empty="None is recorded."),
        buttons=button("Record advice", "advise", case.default.pk, when=may_advise),
        anchor="advice",
    )
