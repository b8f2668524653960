import pytest

from alks_stack.core.errors import InputError
from alks_stack.runtime.recordings.tables.table_text import TableText

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("rows_before", [0, 30_000])
@pytest.mark.parametrize("word", ["Käfer", "m/s²", "°", "µs", "Señal – 5 €"])
def test_one_foreign_word_anywhere_stays_as_written(tmp_path, encoding, rows_before, word):
    text = "time,place\n" + "0.5,road\n" * rows_before + f"1,{word}\n"
    (tmp_path / "f.csv").write_bytes(text.encode(encoding))
    *_, last = TableText(tmp_path / "f.csv").rows(",")
    assert last == (rows_before + 2, ["1", word])


def test_a_stray_byte_far_down_does_not_overrule_the_byte_order_mark(tmp_path):
    (tmp_path / "f.csv").write_bytes(("0.5,Straße\n" * 30_000).encode("utf-8-sig") + b"3\xb0\n")
    with pytest.raises(InputError, match="line 30001: byte 0xB0 is not valid in UTF-8"):
        TableText(tmp_path / "f.csv")
