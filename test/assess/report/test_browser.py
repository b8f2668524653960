from dataclasses import replace

import pytest
from selenium.webdriver.support.wait import WebDriverWait
from support.bags import EPOCH, cloud, following, mount, write_bag
from support.display import chromium

from alks_stack.assess.outputs import write_outputs
from alks_stack.assess.replay import ReplayRequest, replay
from alks_stack.assess.run import RunRequest, run

MARKUP = '</script><img src=x onerror="document.title=1">{{7*7}}'
PIXELS = """
const canvas = document.querySelector("canvas"), colour = arguments[0];
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let i = 0; i < data.length; i += 4)
  count += colour.every((c, n) => Math.abs(data[i + n] - c) < 4);
return count;
"""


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


@pytest.fixture(scope="module")
def cut_in():
    return replace(run(RunRequest("annex3-cut-in", {"dx0_m": "60"})), log=())


@pytest.fixture(scope="module")
def report(cut_in, tmp_path_factory):
    return write_outputs(cut_in, tmp_path_factory.mktemp("out"))


def test_the_replay_moves_when_played(browser, page, report):
    find = page(report)
    picture = "return document.querySelector('canvas').toDataURL()"
    before = browser.execute_script(picture)
    assert browser.execute_script(PIXELS, [0x4D, 0x94, 0xFF]) > 200  # the ego
    find(".play").click()
    WebDriverWait(browser, 60, 0.05).until(lambda _: float(find(".now").text.split()[0]) > 0.2)
    assert browser.execute_script(picture) != before


def test_a_verdicts_time_leads_to_that_moment_in_the_plots(browser, page, report, cut_in):
    find = page(report)
    assert len(browser.find_elements("css selector", ".verdicts tbody tr")) == len(cut_in.checks)
    check = next(check for check in cut_in.checks if check.subject == "following distance")
    find(f".moment[value='{check.time}']").click()
    assert find(".now").text == f"{check.time:.2f} s"
    gap, least = browser.find_elements("css selector", ".plot:nth-of-type(2) output")
    shown = float(gap.text), float(least.text)
    assert shown == pytest.approx((check.measured, check.limit), abs=0.15)


def test_it_fits_a_phone(browser, page, report):
    browser.set_window_size(400, 800)
    page(report)
    spill = browser.execute_script("return document.body.scrollWidth - innerWidth")
    browser.set_window_size(1280, 800)
    assert spill <= 0


def test_names_from_files_stay_text(browser, page, cut_in, tmp_path):
    frames = [
        frame._replace(others=tuple(body._replace(name=MARKUP) for body in frame.others))
        for frame in cut_in.drive.frames[:40]
    ]
    result = replace(
        cut_in,
        name=MARKUP,
        drive=replace(cut_in.drive, frames=frames),
        checks=(cut_in.checks[0]._replace(verdict="fail", note=MARKUP),),
        parameters={MARKUP: MARKUP},
    )
    find = page(write_outputs(result, tmp_path))
    assert (find("h1 span").text, find(".verdicts .muted").text) == (MARKUP, MARKUP)
    assert browser.title.startswith(MARKUP)
    assert not browser.find_elements("tag name", "img")


def test_a_replays_points_are_drawn(browser, page, tmp_path):
    wall = [(30.0, y / 4, 1.0) for y in range(-40, 40)]
    entries = [
        (EPOCH, "/tf_static", mount(EPOCH, "nose")),
        (EPOCH, "/radar", cloud(EPOCH, "nose", wall, ("velocity",))),
        *following(1.0),
    ]
    page(replay(ReplayRequest(write_bag(tmp_path, entries)), tmp_path / "out").report)
    assert browser.execute_script(PIXELS, [0x3F, 0xD0, 0xC9]) > 200


def test_a_result_with_no_frames_still_has_its_page(page, cut_in, tmp_path):
    empty = replace(cut_in, drive=replace(cut_in.drive, frames=[]), checks=(), invalid=("why",))
    assert "This proves nothing: why" in page(write_outputs(empty, tmp_path))(".notice").text
