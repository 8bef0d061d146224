import contextlib
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.bag_writing import contents, xs
from stl_predictor.data import Dataset, Episode, read_dataset
from stl_predictor.data.tables.export import write_table
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.stamps import SECOND

HEADER = "episode,time,label,x,v\n"
ROWS = ["é2,0,{0},1.5,-2", "é2,0.1,{0},1234.25,0", "é10,7,{1},3,1e-3", "é10,7.1,{1},4,5"]
EXPECTED = (
    SECOND // 10,
    ["x", "v"],
    [(1, 0, [[1.5, 1234.25], [-2, 0]]), (-1, 7 * SECOND, [[3, 4], [0.001, 5]])],
)


def table(rows=ROWS, labels=(1, -1)):
    return HEADER + "".join(row.format(*labels) + "\n" for row in rows)


CLEAN = table()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(read, encoding):
    dataset = read(CLEAN, encoding)
    assert contents(dataset) == EXPECTED
    assert [episode.name for episode in dataset.episodes] == ["é2", "é10"]


@pytest.mark.parametrize(
    ("name", "code_page"),
    [("é", "cp1252"), ("Fußgänger €", "cp1252"), ("переход", "cp1251"), ("横断歩道", "cp932")],
)
def test_a_code_page_is_guessed_with_a_warning(read, caplog, name, code_page):
    dataset = read(CLEAN.replace("é", name), code_page)
    assert contents(dataset) == EXPECTED
    assert [episode.name for episode in dataset.episodes] == [f"{name}2", f"{name}10"]
    assert "its encoding was guessed" in caplog.text


VARIANTS = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("episode,time,label", "Episode,TIME (s),Label"),
    "title": 'Drives, "May"\n\n' + CLEAN,
    "a title with a time": "Time,noon\n" + CLEAN,
    "a title with one quote": '"Drives\n' + CLEAN,
    "units": CLEAN.replace("v\n", "v\n,s,,m,m/s\n"),
    "units in brackets": CLEAN.replace("v\n", "v\n[-],[s],[-],[m],[1/s]\n"),
    "no units": CLEAN.replace("v\n", "v\n,-,,-,-\n"),
    "blank rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "row numbers": "," + HEADER + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS)).format(1, 0),
    "unsorted": table([ROWS[3], ROWS[1], ROWS[2], ROWS[0]]),
    "joined files": table(ROWS[:2]) + table(ROWS[2:]),
    "label once": CLEAN.replace("0.1,1,", "0.1,,"),
    "an accent apart": CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}", 1),
    "a no-break space": CLEAN.replace("é", "é ").replace(" ", "\N{NO-BREAK SPACE}", 1),
    "minus sign": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    **{
        f"{yes}/{no}": table(labels=(yes, no))
        for yes, no in [
            (1, 0),
            (1.0, -1.0),
            ("TRUE", "False"),
            ("yes", "no"),
            ("crossing", "Clear"),
        ]
    },
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_read_as_the_clean_table_does(read, name, caplog):
    assert contents(read(VARIANTS[name])) == EXPECTED
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("episode,time,label\na,0,1\n", "no column for a channel"),
        (CLEAN.replace("time", "tiem"), "no column 'time'.*tiem"),
        (CLEAN.replace("episode", "episode_id"), "no column 'episode'; call 'episode_id' so"),
        ("run,time,x\na,0,1\na,1,1\nb,0,2\nb,1,2\n", "line 4: line 2 has this time.*'episode'"),
        (CLEAN.replace("é10,7,", ",7,"), "line 4: has no episode"),
        (CLEAN.replace("x,v", "x,x"), "2 columns called 'x'"),
        (CLEAN.replace("x,v", "x,"), "column 5 has values but no name"),
        (CLEAN.replace("1.5", "1,5"), "line 2 has 6 cells"),
        (CLEAN.replace("1.5", "fast"), "line 2: 'fast' under 'x' is no number"),
        (CLEAN.replace("1.5", "1_5"), "'1_5' under 'x' is no number"),
        (CLEAN.replace("1.5", '"1,5"'), "line 2: '1,5' under 'x' is no number with '.'"),
        ("episode;time;label;x\na;0;1;1,234\n", "'1,234' under 'x' may hold decimals or thousands"),
        (CLEAN.replace("0.1,1,", "0.1,-1,"), "line 3: the label differs from that in line 2"),
        (CLEAN.replace("0.1,1,", "0,1,"), "line 3: episode é2 has this time already"),
        (CLEAN.replace("0.1,1,", ",1,"), "line 3: has no time"),
        (CLEAN.replace("0.1,1,", "1.7e18,1,"), "too large for a time in seconds"),
        (table(labels=(1, 2)), "line 4: '2' under 'label' is none of"),
        (table(labels=(1, "")), "episode é10 has no label"),
        (HEADER + "a,0,1,1,\na,1,1,2,nan\n", "episode a: has no sample without NaN.*'v'"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(DataError, match=f"steps.csv.*{message}"):
        read(text)


@pytest.mark.parametrize("hole", ["", "NaN", "inf", "#N/A"])
def test_a_hole_holds_the_sample_before_it(read, hole, caplog):
    assert xs(read(f"episode,time,label,x\na,0,1,5\na,1,1,{hole}\na,2,1,7\n")) == [[5, 5, 7]]
    assert "1, the first in episode a" in caplog.text


@pytest.mark.parametrize("title", ["Unnamed: 0", "Unnamed: 0.1", "index", "level_0"])
def test_row_numbers_are_left_out_unless_a_model_has_learned_them(read, caplog, title):
    text = f"{title},{HEADER}" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS)).format(1, 0)
    assert contents(read(text)) == EXPECTED
    assert f"are left out: {title}" in caplog.text
    assert xs(read(text, channels=(Channel(title),))) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    "summary", ["Total,0.6,,6", "SUM,,,6,1", "é10 total,7,-1,7,5", "Mean,1,.5"]
)
def test_a_row_that_sums_up_is_left_out_and_named(read, caplog, summary):
    assert contents(read(f"{CLEAN}{summary}\n")) == EXPECTED
    assert f"'{summary.split(',')[0]}' in line 6" in caplog.text


def test_an_episode_may_be_called_total_and_a_stray_row_is_named(read, caplog):
    dataset = read(CLEAN.replace("é2", "Total") + "Yhteensä,0.6,1,6,1\n")
    assert {e.name: e.steps for e in dataset.episodes} == {"Total": 2, "é10": 2, "Yhteensä": 1}
    assert "episodes of one row may be no episodes: Yhteensä" in caplog.text


def test_a_few_messages_may_share_a_time(read, caplog):
    rows = [f"{k},1,{k}\n" for k in range(20)]
    assert xs(read("time,label,x\n" + "".join(rows) + "7,1,99\n")) == [[*range(20)]]
    assert "repeat a time are left out: 1, from line 22" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "__time,/a/header/stamp,/a/x,/b/y\n1,5,1,\n1.5,,,2\n2,6,3,\n2.5,,,4\n3,7,5,\n",
        "time,x\n2024-05-01 12:00:00.1+02:00,1\n2024-05-01 12:00:00.2+02:00,2\n",
    ],
    ids=["plain", "export", "dates"],
)
@pytest.mark.filterwarnings("error")
def test_damaged_tables_raise_only_our_own_error(read, text):
    chance, steps = random.Random(0), []
    words = ["", "0", "-1", "99", "4e9", "-4e9", "1e308", "nan", "inf", "x", '"', "\n", ",", "\0"]
    for _ in range(100):
        parts = re.split(r"([\w.]+)", text)
        for _ in range(chance.randint(1, 3)):
            parts[chance.randrange(len(parts))] = chance.choice(chance.choice([words, parts]))
        with contextlib.suppress(DataError):
            steps += [e.values for e in read("".join(parts), labelled=False, jobs=1).episodes]
    assert steps
    assert all(np.isfinite(values).all() for values in steps)


def test_remarks_are_left_out_and_a_switch_is_a_channel(read, caplog):
    dataset = read("episode,time,label,Remarks,brake\na,0,1,see run 3,TRUE\na,1,1,,false\n")
    assert contents(dataset) == (SECOND, ["brake"], [(1, 0, [[1, 0]])])
    assert "left out: Remarks" in caplog.text


def test_times_that_were_rounded_still_give_one_step_a_row(read):
    dataset = read("episode,time,label,x\n" + "".join(f"a,{k / 30:.3f},1,{k}\n" for k in range(99)))
    assert (dataset.period, xs(dataset)) == (SECOND // 30, [[*range(99)]])


def test_uneven_times_are_held_and_a_time_off_by_years_is_cut_off(read, caplog):
    times = [0, 1, 2, 3.5, 4, 5, 6, 10**9]
    dataset = read("episode,time,label,x\n" + "".join(f"a,{t},1,{t}\n" for t in times))
    assert xs(dataset) == [[0, 1, 2, 2, 4, 5, 6], [10**9]]
    assert "gaps in time cut episode a into 2" in caplog.text


def test_the_six_default_names_get_their_topics(read):
    dataset = read("episode,time,label,VX,VY,VZ,X,Y,Z\na,0,1,4,5,6,1,2,3\n")
    assert dataset.channels == DEFAULT_CHANNELS
    assert dataset.episodes[0].values.ravel().tolist() == [1, 2, 3, 4, 5, 6]


@settings(max_examples=40)
@given(
    name=st.builds("{}a{}z".format, st.sampled_from(["", *"=+@'#-,;\"é"]), st.text('a ,;"')),
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=5),
    period=st.sampled_from([SECOND // 30, SECOND // 20, 7_000_000, 5 * SECOND]),
    start=st.integers(-SECOND, 2 * 10**18),
)
def test_a_written_table_reads_back_exactly(tmp_path_factory, name, values, period, start):
    stale = np.arange(len(values)) == 1
    episode = Episode(name, np.array([values]), -1, name, start, stale, lead=name)
    dataset = Dataset((Channel(f"{name}_"),), period, (episode,))
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(dataset, path)
    again = read_dataset(path)
    assert contents(again) == contents(dataset)
    (read,) = again.episodes
    assert (read.name, read.group, read.lead) == (name, name, name)
    assert read.stale.tolist() == stale.tolist()
    assert not path.read_text().splitlines()[1].lstrip('"').startswith(tuple("=+-@"))


def test_a_stale_step_stays_stale_at_another_rate(read):
    text = "time,label,stale,x\n0,1,0,1\n1,1,1,1\n2,1,0,3\n"
    assert read(text, period=SECOND // 2).episodes[0].stale.tolist() == [0, 0, 1, 1, 0]
