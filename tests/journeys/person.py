import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.pages import faults

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


class Person:
    """Someone at a browser, who finds things by what they say. Their `errors` are those of the console and of pages."""

    inspected = set()

    def __init__(self, context, role, lab):
        context.set_default_timeout(PATIENCE_MS)
        self.page, self.errors = context.new_page(), []
        self.page.on("pageerror", lambda error: self.errors.append(f"{self.page.url}: {error}"))
        self.page.on("console", self._note)
        self.page.goto("/")
        self.inspect()
        if lab:
            self.page.locator("summary", has_text=lab).click()
        self.go(self.page.get_by_role("button", name=role, exact=True).last.click)

    def _note(self, message):
        # A refused form has a status of 400 and up, which Chromium logs.
        refused = "status of 4" in message.text and message.location["url"] == self.page.url
        if message.type == "error" and not refused:
            self.errors.append(f"{self.page.url}: {message.text}")

    def inspect(self):
        """Each kind of page once, since that takes a second."""
        kind = re.sub(r"/[^/]*\d[^/]*", "/*", urlsplit(self.page.url).path)
        if kind not in self.inspected:
            self.inspected.add(kind)
            self.errors += [f"{self.page.url}: {fault}" for fault in faults(self.page)]

    def go(self, action):
        with self.page.expect_navigation():
            action()
        self.inspect()

    def open(self, name):
        self.go(self.page.get_by_role("link", name=name).first.click)

    def press(self, name):
        self.go(self.page.get_by_role("button", name=name).first.click)

    def choose(self, *path):
        """A section of the menu, and then one of its pages."""
        for menu, name in zip(("Main", "In this section"), path, strict=False):
            self.go(self.page.get_by_role("navigation", name=menu).get_by_role("link", name=name).click)

    def scan(self, code):
        self.page.get_by_label("Scan or search").fill(code)
        self.go(lambda: self.page.keyboard.press("Enter"))

    def enter(self, values, within=None):
        """Fill in the visible fields of these names, whatever their kind and their form's prefix."""
        for name, value in values.items():
            field = (within or self.page).locator(f'[name="{name}"]:visible, [name$="-{name}"]:visible')
            kind = field.first.evaluate("field => field.type")
            if value is True:
                field.check()
            elif kind in ("radio", "checkbox"):
                for option in value if isinstance(value, list) else [value]:
                    field.and_(self.page.locator(f'[value="{option}"]')).check()
            elif kind == "select-one":
                field.select_option(str(value))
            elif kind == "file":
                field.set_input_files(value)
            else:
                field.fill(str(value))

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    @property
    def text(self):
        return self.page.locator("main").inner_text()

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=name).first.click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path
