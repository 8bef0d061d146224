import pytest

from data.bag_writing import contents
from stl_predictor.errors import DataError
from stl_predictor.signals import Channel
from stl_predictor.signals.stamps import SECOND


def messages(**columns):
    """A row for each time of each column. A column's values count its messages."""
    rows = [
        f"run,{time / 100},1," + ",".join(str(k) if name == own else "" for name in columns)
        for own, times in columns.items()
        for k, time in enumerate(times)
    ]
    return "\n".join([f"episode,time,label,{','.join(columns)}", *rows])


@pytest.mark.parametrize(
    ("columns", "period", "start", "values"),
    [
        ({"a": [0, 10, 20, 30], "b": [3, 13, 23, 33]}, 10, 3, [[0, 1, 2], [0, 1, 2]]),
        ({"a": [0, 10, 20], "b": [0, 10, 20]}, 10, 0, [[0, 1, 2], [0, 1, 2]]),
        ({"a": range(0, 70, 10), "b": [5, 25, 45]}, 20, 5, [[0, 2, 4], [0, 1, 2]]),
        ({"a": range(0, 50, 10), "b": [0, 20, 40]}, 10, 0, [[0, 1, 2, 3, 4], [0, 0, 1, 1, 2]]),
    ],
)
def test_each_column_holds_its_own_last_value(read, columns, period, start, values):
    expected = (period * SECOND // 100, ["a", "b"], [(1, start * SECOND // 100, values)])
    assert contents(read(messages(**columns))) == expected


def test_the_period_is_that_of_the_channels_that_are_asked_for(read):
    text = messages(a=range(0, 100, 10), b=range(5, 100, 20))
    assert read(text, channels=(Channel("a"),)).period == SECOND // 10


def test_a_value_that_is_sent_on_change_neither_ends_the_episode_nor_goes_stale(read, caplog):
    (episode,) = read(messages(a=range(0, 500, 10), gear=[0, 205])).episodes
    assert episode.values.tolist() == [[*range(50)], [0] * 21 + [1] * 29]
    assert episode.stale is None
    assert "held for any length of time: gear" in caplog.text


def test_a_column_that_pauses_is_stale_and_one_that_ends_early_is_warned_of(read, caplog):
    b = [*range(0, 100, 10), *range(170, 300, 10)]
    (episode,) = read(messages(a=range(0, 500, 10), b=b)).episodes
    assert (episode.steps, episode.stale.nonzero()[0].tolist()) == (30, [15, 16])
    assert "s at the ends of episode run are left out" in caplog.text


def test_columns_that_never_meet(read):
    with pytest.raises(DataError, match="never have values at the same time"):
        read(messages(a=[0, 10, 20], b=[50, 60, 70]))
