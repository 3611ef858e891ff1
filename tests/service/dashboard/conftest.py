import pytest

from tests.service.dashboard.browser import Visit, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    opened = Visit(browser)
    yield opened
    opened.page.context.close()
