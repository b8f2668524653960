import csv
import gzip
import re

import numpy as np
import pytest

from alks_stack.core.errors import InputError
from alks_stack.runtime.recordings.tables.columns import read_mapping
from alks_stack.runtime.recordings.tables.table import read_table

CLEAN = "time,speed,gap\n0.0,10.0,1030.5\n0.5,12.5,\n1.0,15.0,28.25\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VALUES = {"time": [0, 0.5, 1], "speed": [10, 12.5, 15], "gap": [1030.5, np.nan, 28.25]}

SAVED = {
    "semicolons and decimal commas": GERMAN.encode(),
    "thousands": GERMAN.replace("1030", "1.030").encode(),
    "Excel's hint": f"sep=;\n{GERMAN}".encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "a code page": f"Fahrt über die A9\n{GERMAN}".encode("cp1252"),
    "a Japanese code page": f"場所 東京\n{CLEAN}".encode("shift_jis"),
    "two byte-order marks": f"\ufeff{CLEAN}".encode("utf-8-sig"),
    "padded UTF-16": CLEAN.encode("utf-16") + bytes(512),
    "DOS's end-of-file mark": CLEAN.encode() + b"\x1a",
    "title rows": f"Test drive,,\nDate,8,10,2019\n\n{CLEAN},,\n".encode(),
    "a long title of other separators": ("Key, value, 1\n" * 40 + GERMAN).encode(),
    "a title that names the columns": ("Speed over time\n" * 20 + CLEAN).encode(),
    "a title that is as wide as the table": f"Driver,Car,Weather\nA,7,dry\n{CLEAN}".encode(),
    "a quoted title of two lines": f'"Notes\n"\n{CLEAN}'.encode(),
    "bars": CLEAN.replace(",", " | ").encode(),
    "aligned": b"time speed    gap\n 0.0  10.0 1030.5\n 0.5  12.5    nan\n 1.0  15.0  28.25\n",
    "a heading with separators": CLEAN.replace("gap", "gap,note (a;b|c)").encode(),
    "a logger's padding": CLEAN.encode() + bytes(512),
    "letter case and spaces": CLEAN.replace("time,speed,gap", " TIME , Speed ,GAP").encode(),
    "quoted commas": b'time,speed,gap\n"0,0",10,"1030,5"\n"0,5","12,5",n/a\n1,15,"28,25"\n',
    "units in headings": b"t [ms],Speed (km/h),gap_cm\n0,36,103050\n500,45,\n1000,54,2825\n",
    "a row of units": b"time,speed,gap\nms,km/h,m\n0,36,1030.5\n500,45,\n1000,54,28.25\n",
    "units for some": b"time,speed,gap\n-,km/h,-\n0,36,1030.5\n0.5,45,\n1,54,28.25\n",
    "clock times": b"time,speed,gap\n00:00.0,10,1030.5\n00:00.5,12.5,\n00:01.0,15,28.25\n",
    "repeated headings": CLEAN.replace("1.0,", "time,speed,gap\n1.0,").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture
def read(tmp_path):
    def table(content, *assignments):
        file = tmp_path / "drive.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(file, read_mapping(None, assignments))

    return table


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_spreadsheets_save_it_gives_the_same_numbers(read, form):
    numbers = read(SAVED[form]).numbers
    assert numbers.keys() == VALUES.keys()
    for quantity, values in VALUES.items():
        np.testing.assert_allclose(numbers[quantity], values)


@pytest.mark.parametrize(
    ("delimiter", "content"),
    [
        (";", "time;speed;Abstand, vorn\n0;10;2,5\n1;12;2,5\n"),
        (";", "Time [s];speed\n2024-03-05 12:00:00;10;\n2024-03-05 12:00:01;12;\n"),
        ("\t", "Key, value\n" * 40 + "time\tspeed\n0\t10\n1\t12\n"),
    ],
)
def test_the_needed_columns_show_the_delimiter_where_a_sniffer_is_wrong(read, delimiter, content):
    assert csv.Sniffer().sniff(content, ",;\t| ").delimiter != delimiter
    assert read(content).numbers["speed"].tolist() == [10, 12]


def test_a_mapping_names_the_columns_and_their_units(read):
    table = read("Zeit;V1;V2\n0,5;18;36\n", "time=zeit", "Speed=v2 [km/h]", "lead speed=V1 [mph]")
    assert table.numbers["speed"] == pytest.approx([10.0])
    assert table.numbers["lead_speed"] == pytest.approx([8.04672])
    assert table.headings["speed"] == "V2, in km/h"


def test_an_acceleration_in_g_is_converted(read):
    assert read("time,speed,accel (g)\n0,1,-0.5\n").numbers["accel"] == pytest.approx(
        [-4.905], 1e-3
    )


@pytest.mark.parametrize(
    ("content", "assignments", "complaint"),
    [
        ("", (), "is empty"),
        ("time,speed\n", (), "line 1: no rows follow"),
        ("time,sped\n0,1\n", (), "did you mean 'sped'?"),
        ("time,speed,Speed\n0,1,2\n", (), "could each be the speed"),
        ("time,speed\n0,1\n1,#DIV/0!\n", (), "line 3, column 'speed': '#div/0!' is not a number"),
        ("time,speed\n0,1,12,5\n", (), "line 2: has 4 cells under 2 headings"),
        ("time;speed\n0;1.234\n", (), "a decimal or a thousands separator"),
        ("time;speed\n0,5;1.5\n", (), "mixes decimal marks"),
        ("time,speed (knots)\n0,1\n", (), "'knots' is not a unit of speed"),
        ("time,v (mph)\n0,1\n", ("speed=v [km/h]",), "in both km/h and mph"),
        ("time,speed,IVS1\n0,1,2\n", ("gap=IVS",), "did you mean 'IVS1'?"),
        (CLEAN, ("gaps=gap",), "did you mean 'gap'?"),
        (CLEAN.encode("utf-16")[:-3], (), "line 4: byte 0x35 is not valid in UTF-16-LE"),
        (CLEAN.encode("utf-8-sig") + b"3\xb0", (), "line 5: byte 0xB0 is not valid in UTF-8"),
        (bytes(range(256)), (), "damaged, or neither a bag nor a table"),
        (b"PK\x03\x04", (), "save the sheet as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], (), "cut off or damaged"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_with_the_cause(
    read, content, assignments, complaint
):
    with pytest.raises(InputError, match=re.escape(complaint)):
        read(content, *assignments)


def test_a_clock_of_two_parts_is_minutes_and_seconds(read):
    assert read("time,speed\n12:30.5,1\n59:59,1\n").numbers["time"].tolist() == [750.5, 3599]


def test_dates_count_across_midnight_and_time_zones(read):
    rows = (
        "time,speed\n2024-03-05 23:59:59.5,1\n2024-03-06T00:00:00Z,1\n2024-03-06T01:00:01+01:00,1"
    )
    assert np.diff(read(rows).numbers["time"]).tolist() == [0.5, 1.0]
