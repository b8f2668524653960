import numpy as np
import pytest

from alks_stack.evaluation.reference import data_sheets
from alks_stack.evaluation.reference.models import outcome
from alks_stack.evaluation.reference.traffic import JRC

CUT_IN = ("ego_kph", "other_kph", "dx0_m", "vy_mps")
TABLES = {
    "cut_in_low": (data_sheets.cut_in, CUT_IN),
    "cut_in_high": (data_sheets.cut_in, CUT_IN),
    "cut_out": (data_sheets.cut_out, ("ego_kph", "dx0_f_m", "vy_mps", "gap0_{}_m")),
    "deceleration": (data_sheets.deceleration, ("ego_kph", "lead_decel_g", "gap0_{}_m")),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(("model", "label"), [(1, "cc"), (2, "fsm")])
def test_with_its_departures_we_agree_with_the_jrc_software(shared_data, name, model, label):
    path = shared_data / "reference/jrc_annex3" / f"{name}.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    sheet, columns = TABLES[name]
    crashed = outcome(model, sheet(*(table[c.format(label)] for c in columns)), JRC).crashed
    assert np.mean(crashed == table[f"crash_{label}"]) >= 0.99


def test_model_1_avoids_1_g_from_two_seconds_up_to_60_kph_as_the_text_says():
    speeds = np.arange(10.0, 61.0, 5.0)
    assert not outcome(1, data_sheets.deceleration(speeds, speeds * 0 + 1)).crashed.any()


def test_model_1_stops_where_the_arithmetic_says():
    speed = 60 / 3.6
    travel = speed * (0.4 + 0.75 + 0.3) + speed**2 / (2 * 7.593) - 7.593 * 0.6**2 / 24
    expected = 2 * speed + speed**2 / (2 * 9.81) - travel
    result = outcome(1, data_sheets.deceleration(np.array([60.0]), np.array([1.0])))
    assert result.least_gap[0] == pytest.approx(expected, abs=0.4)
