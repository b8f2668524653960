from dataclasses import replace

import pytest
from selenium.webdriver.support.wait import WebDriverWait
from support.bags import EPOCH, cloud, following, mount, write_bag
from support.display import texts

from alks_stack.core import topics
from alks_stack.evaluation.replay.bag_replay import ReplayRequest, replay
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result_files import write_outputs

MARKUP = '</script><img src=x onerror="document.title=1">{{7*7}}'
PIXELS = """
const canvas = document.querySelector("canvas"), colour = arguments[0];
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let i = 0; i < data.length; i += 4)
  count += colour.every((c, n) => Math.abs(data[i + n] - c) < 4);
return count;
"""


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


def test_a_collision_that_passes_is_in_the_headline_and_on_the_plots(browser, page, tmp_path):
    unavoidable = {"ego_kph": "110", "other_kph": "10", "dx0_m": "27", "vy_mps": "2"}
    result = run(RunRequest("annex3-cut-in", unavoidable, "alks130"))
    assert (result.verdict, result.collision) == ("pass", True)
    hit = result.drive.collisions[0]
    speed = f"{hit.impact_speed * 3.6:.0f} km/h"
    find = page(write_outputs(result, tmp_path))
    assert (f"Collision at {speed}" in find("h1").text, "collision" in browser.title) == (True,) * 2
    green = find(".verdicts .badge[data-verdict=pass]").value_of_css_property("color")
    assert find("h1 [data-verdict=pass]").value_of_css_property("color") != green
    assert "R157 5.1.1: " in find(".notice.collision").text
    assert "Least gap, to Other\n0 m" in texts(browser, ".figures div")
    assert find(".flags.collision span").text == f"Collision with Other at {speed}"
    assert find(".now").text == f"{hit.time:.2f} s"
    for area in browser.find_elements("css selector", ".plot .area"):
        line = area.find_element("css selector", ".collision").rect
        share = (line["x"] - area.rect["x"]) / area.rect["width"]
        assert share == pytest.approx(hit.time / result.drive.frames[-1].t, abs=0.005)


def test_the_page_says_why_the_car_braked_and_stopped(browser, page, tmp_path):
    result = run(RunRequest("demo", events=("6:belt_open",)))
    cause = f"the inputs disagree ('/speed' is 3.6 times the speed of '/odom': km/h?) {MARKUP}"

    def reworded(frame):
        hmi = frame.get(topics.HMI)
        told = hmi._replace(cause=cause) if hmi.cause else hmi
        return frame._replace(messages={**frame.messages, topics.HMI: told})

    drive = replace(result.drive, frames=list(map(reworded, result.drive.frames)))
    find = page(write_outputs(replace(result, drive=drive), tmp_path))
    listed = texts(browser, ".events td")
    assert listed[2:4] == ["Injected: belt_open", f"Transition demand: {cause}"]
    assert listed[4].startswith("Braking for Car")
    assert listed[5] == f"Minimum risk manoeuvre: {cause}"
    assert listed[-1] == f"The car has stopped itself: {cause}"
    assert texts(browser, ".flags.injected span") == ["belt_open"]
    assert texts(browser, "[data-band=Braking] i")[0] == "for Car"
    moments = browser.find_elements("css selector", ".events .moment")
    moments[3].click()
    assert find(".caption").text == f"Transition demand: {cause}"
    assert browser.execute_script(PIXELS, [0xFF, 0x54, 0x49]) == 0
    browser.execute_script("clockOf(document.querySelector('canvas')).seek(12)")
    assert find(".caption").text.endswith("planner: lead (Car)")
    assert browser.execute_script(PIXELS, [0xFF, 0x54, 0x49]) > 50  # the outline of the target


@pytest.mark.parametrize(("late", "alarmed"), [(0.2, False), (1.0, True)])
def test_a_replay_opens_with_no_alarm_unless_a_sensor_stays_silent(
    browser, page, tmp_path, late, alarmed
):
    entries = [e for e in following(3.0) if e[1] == "/odom" or e[0] >= EPOCH + late]
    find = page(replay(ReplayRequest(write_bag(tmp_path, entries)), tmp_path / "out").report)
    assert "No lidar" not in find(".caption").text
    browser.execute_script("clockOf(document.querySelector('canvas')).seek(0.8)")
    assert ("No lidar" in find(".caption").text) == alarmed
    assert bool(texts(browser, "[data-band=Sensing]")) == alarmed
    assert float(texts(browser, ".figures dd")[0].split()[0]) == pytest.approx(40, abs=0.3)
