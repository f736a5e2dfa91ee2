import json
import os
import re
import subprocess
import sys
import sysconfig
from zipfile import ZipFile

import pytest

from tests.stack.clients import Browser
from tests.stack.processes import Janitor, Process
from tests.support import ROOT, clean_environment

pytestmark = pytest.mark.stack


@pytest.fixture
def demo(tmp_path):
    """What `closeout demo --json` prints, run from a wheel's contents."""
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # -S skips the .pth file through which the checkout would supply whatever the wheel lacks.
    command = [sys.executable, "-S", "-m", "closeout", "demo", "--port", "0", "--json"]
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    options = {"cwd": tmp_path, "env": clean_environment(PYTHONPATH=path, CLOSEOUT_HOME=tmp_path / "home")}

    def greeting():
        return re.search(r"^\{.*\}$", process.log(), re.MULTILINE)

    process = Process("demo", command, Janitor(tmp_path), options, healthy=greeting)
    try:
        process.start()
        yield json.loads(greeting()[0])
    finally:
        process.kill()
        process.janitor.finish()


def test_the_demo_runs_from_a_wheel_with_its_templates_and_styles(demo):
    browser = Browser(demo["url"])
    page = browser.get("/sign-in/")
    assert "<title>Sign in · Closeout</title>" in page.text
    styles = browser.stylesheet(page)
    assert (styles.status_code, styles.content) == (200, (ROOT / "common/static/closeout/style.css").read_bytes())
    home = browser.submit(page, username=next(iter(demo["sign_ins"])), password=demo["password"])
    assert home.status_code == 200
    assert "Sign out" in home.text
