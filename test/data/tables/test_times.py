import pytest

from data.bag_writing import xs
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND

NOON = 1_714_564_800 * SECOND
"""On 1 May 2024, in UTC."""
DAY = 86_400 * SECOND


def table(title, times):
    return f"{title},label,x\n" + "".join(f"{time},1,{k}\n" for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("title", "spelling", "start"),
    [
        ("Time", "1714564800.{}", NOON),
        ("time", "1714564800{}00", NOON),
        ("timestamp", "1714564800{}00000", NOON),
        ("time", "1714564800{}00000007", NOON + 7),
        ("%time", "1{}00000000", SECOND),
        ("Time (ms)", "5{}00", 5 * SECOND),
        ("time_us", "5{}00000", 5 * SECOND),
        ("t [s]", "5.{}", 5 * SECOND),
        ("time", "2024-05-01 12:00:00.{}", NOON),
        ("time", "2024-05-01T14:00:00.{}00000007+02:00", NOON + 7),
        ("time", "2024/05/01/12:00:00.{}", NOON),
        ("time", '"01.05.2024 12:00:00,{}"', NOON),
        ("time", "13/05/2024 12:00:00.{}", NOON + 12 * DAY),
        ("time", "5/13/2024 12:00:00.{} PM", NOON + 12 * DAY),
        ("time", "1 May 2024 12:00:00.{} UTC", NOON),
        ("time", "12:00:00.{}", DAY // 2),
    ],
)
def test_spellings_of_time(read, caplog, title, spelling, start):
    dataset = read(table(title, map(spelling.format, range(4))))
    assert (dataset.period, dataset.episodes[0].start) == (SECOND // 10, start)
    assert xs(dataset) == [[0, 1, 2, 3]]
    assert not caplog.text


def test_a_row_of_units_gives_the_times_unit(read):
    assert read("time,label,x\nms,,m\n0,1,1\n50,1,2\n").period == SECOND // 20


@pytest.mark.parametrize(
    ("times", "period", "warning"),
    [
        ([0, 10**8, 2 * 10**8], SECOND // 10, "taken as nanoseconds"),
        ([10**12, 10**12 + 10**8], SECOND // 10, "taken as nanoseconds"),
        ([0, 100, 200], 100 * SECOND, "taken as seconds, which puts its samples 100 s apart"),
        (["01/05/2024 12:00:00", "01/05/2024 12:00:01"], SECOND, "the day or the month"),
    ],
)
def test_a_guess_is_warned_of(read, caplog, times, period, warning):
    assert read(table("time", times)).period == period
    assert warning in caplog.text


def test_a_column_called_time_wins_over_others_like_it(read):
    dataset = read("t,time,label,timestamp\n9,0,1,5\n7,1,1,8\n")
    assert (dataset.period, dataset.episodes[0].values.tolist()) == (SECOND, [[9, 7], [5, 8]])


@pytest.mark.parametrize(
    ("title", "times", "message"),
    [
        ("time", ["01/05/2024 23:59:59", "02/05/2024 00:00:00"], "the day or the month"),
        ("time", ["2024-05-01 12:00:00", "5"], "line 3: '5' under 'time' is no date"),
        ("time", ["2024-05-01 12:00:00", "2024-05-41 12:00:01"], "line 3: .* is no date"),
        ("time", ["12:30.1", "12:30.2"], "line 2: '12:30.1' under 'time' is no number"),
        ("time", [45413.5, 45413.50001], "a spreadsheet's day numbers"),
        ("time (frames)", [1, 2], "is in 'frames', which is none of"),
    ],
)
def test_mistakes_are_named(read, title, times, message):
    with pytest.raises(DataError, match=f"steps.csv.*{message}"):
        read(table(title, times))
