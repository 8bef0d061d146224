import sys
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from data.bag_writing import contents
from stl_predictor.data import read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND

NOON = datetime(2024, 5, 1, 12)
TIMES = {
    "seconds": ([0, 0.1, 0.2], 0),
    "durations": ([timedelta(seconds=k / 10) for k in range(3)], 0),
    "dates": ([NOON + timedelta(seconds=k / 10) for k in range(3)], 1_714_564_800 * SECOND),
}
COLUMNS = {"episode": [7] * 3, "label": [True] * 3, "x": [1.234, None, 1e-7], "v": [3, 2, 1]}


def expected(start=0):
    return SECOND // 10, ["x", "v"], [(1, start, [[1.234, 1.234, 1e-7], [3, 2, 1]])]


def workbook(path, **pages):
    book = openpyxl.Workbook()
    book.active.append(["Notes, on a worksheet of their own"])
    for name, times in pages.items():
        page = book.create_sheet(name)
        for row in [
            ["Drives"],
            [],
            ["time", *COLUMNS],
            *zip(times, *COLUMNS.values(), strict=True),
        ]:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("kind", TIMES)
def test_workbooks_and_parquet_read_as_text_does(tmp_path, kind):
    times, start = TIMES[kind]
    assert contents(read_dataset(workbook(tmp_path / "a.xlsx", May=times))) == expected(start)
    frame = pd.DataFrame({"time": times, **COLUMNS}, index=[5, 3, 9])
    frame.astype({"x": "float32", "episode": "category"}).to_parquet(tmp_path / "a.parquet")
    assert contents(read_dataset(tmp_path / "a.parquet")) == expected(start)


def test_a_worksheet_that_is_not_read_is_named(tmp_path, caplog):
    path = workbook(tmp_path / "a.xlsx", May=[0, 0.1, 0.2], June=[5, 6, 7])
    assert contents(read_dataset(path)) == expected()
    assert "only its worksheet 'May' is read, and not: June" in caplog.text


def test_parquets_records_are_columns_and_its_lists_are_named(tmp_path, caplog):
    columns = {"time": [0, 1], "label": [1, 1], "pose": [{"x": 4}, {"x": 5}], "scan": [[1], [2]]}
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    assert contents(read_dataset(tmp_path / "a.parquet")) == (
        SECOND,
        ["pose.x"],
        [(1, 0, [[4, 5]])],
    )
    assert "left out: scan" in caplog.text


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    (tmp_path / "a.parquet").touch()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match=r"a.parquet: Parquet needs .*pip install '.\[tables\]'"):
        read_dataset(tmp_path / "a.parquet")


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.csv"])
@pytest.mark.parametrize("raw", [b"", b"PK\x03\x04\x00\xff cut", b"PAR1\x00\xff PAR1"])
def test_a_file_of_another_kind_is_named(tmp_path, name, raw):
    (tmp_path / name).write_bytes(raw)
    with pytest.raises(DataError, match=f"{name}: (cannot be read as|is empty|is not text)"):
        read_dataset(tmp_path / name)
