import json
import subprocess

import pytest

from tests.support import CLOSEOUT, clean_environment

pytestmark = pytest.mark.browser


@pytest.fixture
def demo(tmp_path):
    command = [*CLOSEOUT, "demo", "--port", "0", "--json"]
    with subprocess.Popen(command, env=clean_environment(CLOSEOUT_HOME=tmp_path), stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


@pytest.mark.slow
def test_a_drill_runs_from_start_to_report_on_the_embedded_worker(visitors, demo):
    admin, alder = (visitors(demo["url"]).sign_in(name, demo["password"]) for name in ("admin", "alder"))
    admin.press("Start a drill").sees("Nothing real changes")
    admin.fill({"Who fails": "CEDAR", "Alder Securities": True, "Minutes to bid": "10"}).press("Start the drill")
    assert "DRILL" in admin.sees("simulated").page.get_by_role("complementary").inner_text()

    alder.sees("Drill 1 portfolio").page.get_by_role("link", name="Details").last.click()
    alder.press("Read the terms", "Acknowledge for my firm")
    assert alder.download("XLSX")[0].startswith("DRILL-")
    alder.press("Enter your sheet").fill({"Line 1 share": "100", "Line 1 price": "1"}).press("Review the sheet")
    alder.fill({"I mean these prices": True}).press("Submit this sheet").sees("accepted")

    admin.press("Close now", "Close the round").sees("Read the report").press("Read the report")
    admin.sees("Report of drill 1", "The trend across drills", "1 of 1", "Who bears the loss")
    name, pdf = admin.download("PDF")
    assert (name, pdf[:4]) == ("DRILL-report-of-drill-1.pdf", b"%PDF")
