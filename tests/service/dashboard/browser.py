"""The system's Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.service.processes import TOKEN

PATIENCE_MILLISECONDS = 90_000
QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
PARSED_MARKUP = "main :is(img, script, s, u, a[href*='example.invalid'])"
DRAWN = '.views[aria-busy="false"]'


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=list(QUIET))
        yield browser
        browser.close()


class Visit:
    """A page in a fresh profile, with what it complained of and what it asked for."""

    def __init__(self, browser, **settings):
        self.page = browser.new_context(**settings).new_page()
        self.page.set_default_timeout(PATIENCE_MILLISECONDS)
        self.complaints, self.requests = [], []
        self.page.on("console", self._hear)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def _hear(self, message):
        if message.type in ("error", "warning"):
            self.complaints.append(message.text)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tab_to(self, text):
        """Fails if the keyboard cannot reach the control that starts with this text."""
        for _ in range(60):
            if self.page.evaluate(
                "(text) => document.activeElement.matches('a, button, summary')"
                " && document.activeElement.innerText.trim().split('\\n').some((line) => line.startsWith(text))",
                text,
            ):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {text!r}")

    def press(self, text):
        self.tab_to(text)
        self.page.keyboard.press("Enter")

    def brush(self, start, end):
        """Drags across the chart of the front. Places are shares of its width and height, from the top left."""
        area = self.page.locator(".front .nsewdrag")
        area.scroll_into_view_if_needed()
        box, mouse = area.bounding_box(), self.page.mouse
        for (x, y), press in ((start, mouse.down), (end, mouse.up)):
            mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
            press()

    def requests_beyond(self, *places):
        return [url for url in self.requests if not url.startswith((*places, "data:", "blob:"))]


def sign_in(visit, service, token=TOKEN, run=None):
    visit.page.goto(f"{service.url}/#token={token}")
    expect(visit.page.get_by_role("heading", name="Runs", exact=True)).to_be_visible()
    if run:
        visit.page.goto(f"{service.url}/#/runs/{run}")
        visit.page.wait_for_selector(DRAWN)


def state(page):
    return page.locator(".title .pill")


def saved(page, action, folder):
    with page.expect_download() as download:
        action()
    download.value.save_as(file := folder / download.value.suggested_filename)
    return file
