import os

import pytest

from support.broker import Broker


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skipped test is a broken one."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as started:
        yield started
