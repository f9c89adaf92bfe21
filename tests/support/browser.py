"""Headless Chromium, for the tests of pages."""

import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def chromium():
    """Playwright keeps an event loop running in this thread until the block ends."""
    playwright = pytest.importorskip("playwright.sync_api", reason="install playwright")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        pytest.skip("install chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)
