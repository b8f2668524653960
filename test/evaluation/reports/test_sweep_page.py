import csv
import json
import shlex

import pytest
from selenium.webdriver import ActionChains, Keys
from support.display import texts

from alks_stack.evaluation.sweeps import SweepRequest, sweep
from alks_stack.evaluation.sweeps.grids import GRIDS
from alks_stack.evaluation.sweeps.sheets import place


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    assert sweep(SweepRequest("deceleration", sample=4), out, jobs=1).verdict == "pass"
    with (out / "cases.csv").open() as file:
        return out / "report.html", list(csv.DictReader(file))


def test_when_all_pass_the_closest_are_listed_with_their_commands(
    browser, page, swept, alks, tmp_path
):
    report, rows = swept
    find = page(report)
    rows = sorted(rows, key=lambda row: float(row["least_gap_m"]))
    assert texts(browser, "#closest b") == [f"Case {row['case']}" for row in rows]
    alks(*shlex.split(find("#closest code").text)[1:], "--out", tmp_path / "alone")
    gap = json.loads((tmp_path / "alone/result.json").read_text())["least_gap_m"]
    assert gap == pytest.approx(float(rows[0]["least_gap_m"]), abs=1e-4)
    command = find("#closest code").text
    find("#closest a").click()
    assert find(".picked code").text == command


def test_a_point_on_a_sheet_leads_to_its_case(browser, page, swept):
    report, rows = swept
    find, grid = page(report), GRIDS["deceleration"]
    picture = find(".map")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", picture)
    for row in rows:
        x = (grid.across.index(float(row["ego_kph"])) + 0.5) / len(grid.across) - 0.5
        y = 0.5 - (grid.up.index(float(row["lead_decel_g"])) + 0.5) / len(grid.up)
        offset = x * picture.size["width"], y * picture.size["height"]
        ActionChains(browser, 0).move_to_element_with_offset(picture, *offset).click().perform()
        assert find(".picked p").text.startswith(f"PASS Case {row['case']} least gap ")
        assert f"ego_kph={row['ego_kph']} " in find(".picked code").text
    picture.send_keys(Keys.RIGHT * len(rows))
    fastest = max(int(row["ego_kph"]) for row in rows)
    assert f"ego_kph={fastest} " in find(".picked code").text


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_each_case_has_its_own_place_on_the_sheets(grid):
    for number in range(0, len(grid), 97):
        sheet, column, row = place(grid, number)
        assert (*grid.sheets[sheet], grid.across[column], grid.up[row]) == (*grid.values[number],)
