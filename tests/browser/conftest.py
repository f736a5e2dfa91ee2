import os
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from celery import current_app
from playwright.sync_api import Error as PlaywrightError
from playwright.sync_api import expect, sync_playwright

from tests.house import PASSWORD, House
from tests.support import missing

# Naming any feature replaces Playwright's list of them, so those that call out are named again.
FEATURES_THAT_CALL_OUT = "AimEnabled,HttpsUpgrades,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,Translate"
# These draw the browser's own window, or start a process for each page, which is half the cost of loading one.
COSTLY_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,PaintHolding,"
    "ProactivelySwapBrowsingInstance,RenderDocument,SpareRendererForSitePerProcess"
)
FLAGS = [
    "--kiosk",
    "--disable-gpu",
    "--in-process-gpu",
    "--disable-software-rasterizer",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    f"--disable-features={FEATURES_THAT_CALL_OUT},{COSTLY_FEATURES}",
]
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
AXE_SCRIPT = Axe().axe_script
# Only the violations cross to Python: the rules that passed are most of the result.
FIND_VIOLATIONS = "axe.run({resultTypes: ['violations']}).then(results => results.violations)"


@pytest.fixture(scope="package")
def chromium():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        missing("Chromium")
    expect.set_options(timeout=20_000)
    # Playwright runs an event loop in this thread, which Django would take for asynchronous code.
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


class Visitor:
    """One person's browser. Each page that is read is checked with axe-core, and a console error fails the test."""

    def __init__(self, chromium, address, errors, javascript=True):
        self.page = chromium.new_context(base_url=address, java_script_enabled=javascript).new_page()
        self.javascript = javascript
        self._errors = errors
        self.checked = set()
        self.page.on("pageerror", lambda error: errors.append(str(error)))
        self.page.on("console", self._note_error)

    def _note_error(self, message):
        # Chromium also logs each page that is a refusal, which tests ask for on purpose.
        is_refusal = message.location["url"] == self.page.url and "status of 4" in message.text
        if message.type == "error" and not is_refusal:
            self._errors.append(f"{message.text} {message.location}")

    def sign_in(self, name, password=PASSWORD):
        self.page.goto("/sign-in/")
        return self.fill({"Username": name, "Password": password}).press("Sign in")

    def go(self, path):
        try:
            self.page.goto(path)
        except PlaywrightError as error:
            # A live page may refresh itself just as it is being left.
            if "interrupted by another navigation" not in error.message and "ERR_ABORTED" not in error.message:
                raise
            self.page.wait_for_load_state()
            self.page.goto(path)
        return self

    def press(self, *names):
        for name in names:
            main = self.page.get_by_role("main")
            control = main.get_by_role("button", name=name, exact=True).or_(
                main.get_by_role("link", name=name, exact=True)
            )
            with self.page.expect_navigation():
                control.first.click()
        return self

    def fill(self, values):
        for label, value in values.items():
            field = self.page.get_by_label(label).first
            if isinstance(value, bool):
                field.set_checked(value)
            elif isinstance(value, tuple):
                field.set_input_files({"name": value[0], "mimeType": "application/octet-stream", "buffer": value[1]})
            elif field.evaluate("e => e.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(value)
        return self

    def sees(self, *texts):
        for text in texts:
            expect(self.page.get_by_role("main")).to_contain_text(text)
        if self.javascript and (self.page.url, texts) not in self.checked:
            self.checked.add((self.page.url, texts))
            self.page.evaluate(AXE_SCRIPT)
            found = self.page.evaluate(FIND_VIOLATIONS)
            grave = [violation for violation in found if violation["impact"] in ("serious", "critical")]
            assert not [(violation["id"], violation["nodes"][0]["html"]) for violation in grave]
        return self

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=name, exact=True).first.click()
        return download.value.suggested_filename, download.value.path().read_bytes()


@pytest.fixture
def visitors(chromium):
    errors = []
    yield lambda address, **options: Visitor(chromium, address, errors, **options)
    for context in chromium.contexts:
        context.close()
    assert not errors


@pytest.fixture
def house(chromium, transactional_db):
    current_app.loader.import_default_modules()  # a task runs in line only once it is registered
    with House(day=None) as house:
        yield house


@pytest.fixture
def signed_in(house, live_server, visitors):
    def signed_in(role, member=None, name=None, **options):
        return visitors(live_server.url, **options).sign_in(house.person(role, member, name).username)

    return signed_in
