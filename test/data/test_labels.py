from unicodedata import normalize

import numpy as np
import pytest

from data.bag_writing import START, drive, storage_file, write_bag, xs
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals.stamps import SECOND


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drives")
    write_bag(folder / "a", drive(100, None))
    storage_file(write_bag(folder / ".b", drive(100, None), "MCAP")).rename(folder / "b.mcap")
    return folder


@pytest.fixture
def read(bags, tmp_path):
    def read_with(text, *paths, encoding="utf-8"):
        (tmp_path / "labels.csv").write_text(text, encoding=encoding, newline="")
        return read_dataset(paths or [bags], ReadOptions(labels=tmp_path / "labels.csv"))

    return read_with


@pytest.mark.parametrize(
    "text",
    [
        "bag,label\na,1\nb,0\n",
        "bag,label\nb.mcap,-1\n./a/,+1",
        "Drives of May\r\n\r\nLabel;Bag;Notes\r\nYes;A;rain, dusk\r\n;;\r\nno;b;\r\n",
        "bag\tlabel\tstart\tend\na\tTRUE\t\t\nb\tFALSE\t0\t\n",
        'bag, label\n"{bags}/a", Crossing\n{bags.name}\\b.mcap, clear\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(read, bags, text, encoding):
    dataset = read(text.format(bags=bags), encoding=encoding)
    assert {e.name: (e.label, e.steps) for e in dataset.episodes} == {"a": (1, 100), "b": (-1, 100)}


def test_rows_cut_episodes_out_of_a_long_bag(read, bags):
    header = "bag;label;start;end;crossing_start;Crossing End (s)\n"
    dataset = read(header + "a;1;2,5;3;2,75;2,85\na;0;0;0,2;;\n", bags / "a")
    assert xs(dataset) == [[*range(5)], [*range(50, 61)]]
    assert [(e.name, e.group, e.label) for e in dataset.episodes] == [
        ("a#1", "a", -1),
        ("a#2", "a", 1),
    ]
    assert np.flatnonzero(dataset.episodes[1].truth).tolist() == [5, 6, 7]


def test_only_the_piece_with_the_crossing_is_positive(read, tmp_path):
    bag = write_bag(tmp_path / "c", drive(20, None) + drive(20, None, START + 10 * SECOND))
    dataset = read("bag,label,crossing_start,crossing_end\nc,1,10.5,12\n", bag)
    assert dataset.labels.tolist() == [-1, 1]


def test_the_table_overrules_the_topic_and_says_what_it_does_not_cover(read, tmp_path, caplog):
    listed, unlisted = (write_bag(tmp_path / name, drive(20, range(5))) for name in "cd")
    dataset = read("bag,label\nc,0\ngone,1\n", listed, unlisted)
    assert dataset.labels.tolist() == [-1, 1]
    assert not dataset.episodes[0].truth.any()
    assert "bags that are not given: gone" in caplog.text
    assert f"{unlisted}: has no line" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bag,lable\na,1\n", "has no column 'label'.*lable"),
        ("bag,label,strat\na,1,2\n", "call it 'start'"),
        ("bag,label,start_time\na,1,2\n", "call it 'start'"),
        ("bag,label\na,maybe\n", "line 2: 'maybe'"),
        ("bag,label\na,\n", "line 2: has no label"),
        ("bag,label\na,0\nb,-1\n", "both 0 and -1"),
        ("bag,label\na,1\nb,0\na,0\n", "line 4: labels the same part"),
        ("bag,label\na,1\n", "b.mcap: has no label"),
        ("bag,label\nc,1\n", "line 2: 'c' is none of the bags"),
        ("bag,label\n" + "c" * 300 + ",1\n", "is none of the bags"),
        ("bag,label,start,end\na,1,3,2\n", "line 2: start must lie"),
        ("bag,label,start,end\na,1,1:30,2:00\n", "'1:30' under 'start' is no number"),
        ("bag,label,start,end\na,1,60,70\nb,0,,\n", "line 2: .* no step in that time"),
        ("bag,label,crossing_start\na,0,1\n", "its label is clear"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_name_that_fits_two_bags_is_refused(read, bags, tmp_path):
    (tmp_path / "other").mkdir()
    with pytest.raises(DataError, match="'a' may be"):
        read("bag,label\na,1\n", bags / "a", write_bag(tmp_path / "other/a", drive(3)))


@pytest.mark.parametrize(("stored", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_a_name_with_an_accent_matches_however_it_is_stored(read, tmp_path, stored, typed):
    bag = write_bag(tmp_path / normalize(stored, "allée"), drive(3, None))
    assert read(normalize(typed, "bag,label\nAllée,1\n"), bag).labels.tolist() == [1]
