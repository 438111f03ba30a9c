"""Opens a file in headless Chromium, and records what the page asks for and complains of."""

import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass, field

from support.outside import require

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@dataclass
class Visit:
    page: object
    requests: list = field(default_factory=list)
    complaints: list = field(default_factory=list)

    def rows(self, caption):
        """The cells of the table whose caption starts so."""
        return self.page.evaluate(
            """caption => [...[...document.querySelectorAll(".exhibit")]
                .find(exhibit => exhibit.firstElementChild.textContent.trim().startsWith(caption))
                .querySelectorAll("tr")].map(row => [...row.cells].map(cell => cell.textContent))""",
            caption,
        )

    def printed_pages(self):
        program = require(shutil.which("pdftotext"), "pdftotext")
        document = self.page.pdf(format="Letter")
        read = subprocess.run([program, "-raw", "-", "-"], input=document, capture_output=True, check=True)
        return read.stdout.decode().split("\f")[:-1]


@contextmanager
def chromium():
    """Gives the function that opens a file."""
    from playwright.sync_api import sync_playwright

    program = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)

        def visit(path, width=1366, height=800):
            seen = Visit(browser.new_page(viewport={"width": width, "height": height}, offline=True))
            seen.page.on("request", lambda request: seen.requests.append(request.url))
            for event in ("console", "pageerror", "dialog"):
                seen.page.on(event, lambda complaint: seen.complaints.append(str(complaint)))
            seen.page.goto(path.as_uri())
            return seen

        yield visit
        browser.close()
