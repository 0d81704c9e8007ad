"""Open a report in headless Chromium, and note all that it complains of or asks for."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def opened(path, width=1000):
    """Yield the page once it is drawn. On leaving, require silence and no request."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, chromium_sandbox=not is_root)
        page = browser.new_page(viewport={"width": width, "height": 900})
        complaints, requests = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        try:
            page.wait_for_selector("body[data-ready]", timeout=120_000)
            yield page
        finally:
            browser.close()
            assert complaints == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def point_at(page, name, x, y):
    """Where a map shows a place, in the window's pixels."""
    frame = page.locator(f"#{name} .frame path")
    frame.scroll_into_view_if_needed()
    across, down = page.evaluate(
        """([name, x, y]) => {
            const view = report.views.get(name);
            return [view.scale("x")(x) / view.width(), view.scale("y")(y) / view.height()];
        }""",
        [name, x, y],
    )
    box = frame.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def live(page, part):
    spans = page.locator(f"[data-part={part}] [data-live]")
    return dict(spans.evaluate_all("all => all.map(s => [s.dataset.live, +s.dataset.value])"))


def set_controls(page, part, **values):
    within = page.locator(f"[data-part={part}]")
    within.locator(".what-if").evaluate("own => own.open = true")
    for name, value in values.items():
        within.locator(f"[name={name}]").fill(str(value))
