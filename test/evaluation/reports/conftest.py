import pytest
from support.display import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


@pytest.fixture
def page(browser):
    def opened(report):
        browser.get(report.as_uri())
        return lambda selector: browser.find_element("css selector", selector)

    yield opened
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
