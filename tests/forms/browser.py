"""Filling in forms as a browser does: only what the page offers can be sent, and the CSRF token is checked."""

from dataclasses import dataclass, field
from html import unescape
from html.parser import HTMLParser
from urllib.parse import urlsplit

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import resolve, reverse
from django.utils.html import strip_tags


def submits(*route_names):
    """Marks the test of these routes' forms. The test fails unless it does submit each of them."""

    def mark(test):
        test.submits = set(route_names)
        return test

    return mark


def upload(text, name="upload.csv"):
    return SimpleUploadedFile(name, text if isinstance(text, bytes) else text.encode())


def route_name(address):
    return resolve(urlsplit(address).path).url_name


@dataclass
class Control:
    name: str
    kind: str  # an input's type, or "select", "textarea" or "button"
    value: str = ""
    checked: bool = False
    label: str = ""  # of a button
    options: list = field(default_factory=list)  # of a select


@dataclass
class Form:
    method: str
    action: str
    is_multipart: bool
    is_in_menu: bool
    controls: list = field(default_factory=list)

    def button(self, label):
        buttons = {control.label.strip(): control for control in self.controls if control.kind == "button"}
        assert label in buttons, f"There is no button “{label}”, only {list(buttons)}."
        return buttons[label]

    def filled_in(self, entries):
        """What a browser would send, by name. A field with no entry stays as the page gave it."""
        by_name = {}
        for control in self.controls:
            if control.kind != "button":
                by_name.setdefault(control.name, []).append(control)
        offered = {name for name, controls in by_name.items() if controls[0].kind != "hidden"}
        assert set(entries) <= offered, f"The page does not offer {set(entries) - offered}, only {offered}."

        data = {}
        for name, controls in by_name.items():
            if controls[0].kind == "checkbox":
                data[name] = _ticked(controls, entries.get(name))
            else:
                data[name] = _typed(controls, entries.get(name, []))
        return data


def _ticked(boxes, entry):
    """`entry` is True or False for a single box, and a list of values for a group."""
    if entry is None:
        return [box.value for box in boxes if box.checked]
    if isinstance(entry, bool):
        (box,) = boxes
        return [box.value] if entry else []
    values = [str(value) for value in entry]
    assert set(values) <= {box.value for box in boxes}, f"{boxes[0].name} has no box for each of {values}."
    return values


def _typed(controls, entry):
    """`entry` is one value, or a list that fills the first few of the fields that share a name."""
    entries = entry if isinstance(entry, list) else [entry]
    if controls[0].kind == "file":
        return entries
    values = [control.value for control in controls]
    for place, value in enumerate(map(str, entries)):
        control = controls[place]
        if control.kind == "select":
            assert value in control.options, f"{control.name} has no option {value!r}, only {control.options}."
        values[place] = value
    return values


class _FormReader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.forms = []
        self._is_in_menu = False
        self._attributes = None
        self._text = ""

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "header":
            self._is_in_menu = True
        elif tag == "form":
            form = Form(
                method=given.get("method", "get"),
                action=given.get("action", ""),
                is_multipart=given.get("enctype") == "multipart/form-data",
                is_in_menu=self._is_in_menu,
            )
            self.forms.append(form)
        elif tag in ("input", "select", "textarea", "button") and "disabled" not in given:
            kind = given.get("type", "text") if tag == "input" else tag
            value = given.get("value", "on" if kind == "checkbox" else "")
            self.forms[-1].controls.append(Control(given.get("name", ""), kind, value, checked="checked" in given))
        if tag in ("textarea", "button", "option"):
            self._attributes = given
            self._text = ""

    def handle_data(self, data):
        self._text += data

    def handle_endtag(self, tag):
        if tag == "header":
            self._is_in_menu = False
        elif tag == "textarea":
            self._last_control.value = self._text.removeprefix("\n")
        elif tag == "button":
            self._last_control.label = self._text
        elif tag == "option" and self._last_control.kind == "select":  # and not a text field's suggestion
            select = self._last_control
            value = self._attributes.get("value", self._text)
            if "selected" in self._attributes or not select.options:
                select.value = value
            select.options.append(value)

    @property
    def _last_control(self):
        return self.forms[-1].controls[-1]


def forms_in(html):
    reader = _FormReader()
    reader.feed(html)
    return reader.forms


class Page:
    def __init__(self, browser, address, response):
        self.browser = browser
        self.address = response.redirect_chain[-1][0] if response.redirect_chain else address
        self.status = response.status_code
        self.text = unescape(response.text)
        self._forms = forms_in(response.text)

    @property
    def route(self):
        return route_name(self.address)

    @property
    def words(self):
        """From the title on, to explain a failure."""
        return " ".join(strip_tags(self.text.partition("<h1>")[2]).split())

    @property
    def form(self):
        own = [form for form in self._forms if not form.is_in_menu]
        assert len(own) == 1, f"{self.address} has {len(own)} forms, and a route's test covers only one."
        return own[0]

    def press(self, label, /, *, expect=200, **entries):
        """Fill in the form, press the button, and return the page that this leads to."""
        return self._submit(self.form, label, entries, expect)

    def press_in_menu(self, label):
        menu_forms = [form for form in self._forms if form.is_in_menu]
        return self._submit(menu_forms[0], label, entries={}, expect=200)

    def _submit(self, form, label, entries, expect):
        data = form.filled_in(entries)
        button = form.button(label)
        if button.name:
            data[button.name] = [button.value]
        has_file = any(isinstance(entry, SimpleUploadedFile) for entry in entries.values())
        assert form.is_multipart or not has_file, "A browser would not send the file."
        return self.browser.send(form.method, form.action or self.address, data, expect)


class Browser:
    def __init__(self, submitted):
        """`submitted` is a set, which gathers the name of each route whose form was accepted."""
        self.client = Client(enforce_csrf_checks=True)
        self._submitted = submitted

    def open(self, name, *arguments, query=""):
        return self.visit(reverse(name, args=arguments) + query)

    def visit(self, address):
        page = Page(self, address, self.client.get(address, follow=True))
        assert page.status == 200, page.words
        return page

    def send(self, method, address, data, expect):
        if method == "post":
            response = self.client.post(address, data, follow=True)
        else:
            response = self.client.get(urlsplit(address).path, data, follow=True)
        page = Page(self, address, response)
        assert page.status == expect, page.words
        if page.status == 200:
            self._submitted.add(route_name(address))
        return page
