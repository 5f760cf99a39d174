"""A page in Chromium that fails its test on any console error or policy violation."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import require

expect.set_options(timeout=20_000)

# The first has no windows to draw, and opens a page in a sixth of the time.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def page(postgres):
    program = require(next(filter(None, map(shutil.which, _PROGRAMS)), None), "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        page = browser.new_context(viewport={"width": 1400, "height": 850}).new_page()
        page.errors = []
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on(
            "console",
            lambda line: (
                _is_fault(line) and page.errors.append(f"{line.text} {line.location['url']}")
            ),
        )
        yield page
        errors = list(page.errors)
        browser.close()
    assert errors == []


def _is_fault(line):
    """The desk may be asking for a conversation at the moment when its task is taken away."""
    is_too_late = (
        re.search("status of 40[39]", line.text) and "/conversation" in line.location["url"]
    )
    return line.type == "error" and not is_too_late
