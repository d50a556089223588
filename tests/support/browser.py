"""A report in headless Chromium."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

DESKTOP, PHONE = {"width": 1150, "height": 1400}, {"width": 375, "height": 720}
WAIT_S = 60  # generous, for a loaded machine
NO_NETWORK = ["--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]

expect.set_options(timeout=1000 * WAIT_S)


def program(*names):
    if not (found := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"needs {names[0]} on PATH")
    return found


@contextmanager
def opened(path, **options):
    """Yield the page. It must log no error and ask for nothing but itself."""
    chromium = program("chromium")
    address, errors, requests = Path(path).resolve().as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=NO_NETWORK)
        page = browser.new_page(**{"viewport": DESKTOP, "offline": True} | options)
        page.set_default_timeout(1000 * WAIT_S)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert errors == []
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} <= {address}


def printed(page, path):
    """The text of the page as a PDF on A4, in the order of its source."""
    page.pdf(path=path, format="A4")
    command = [program("pdftotext"), "-raw", path, "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
