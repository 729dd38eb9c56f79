import pytest

from tests.analyze.report.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver
