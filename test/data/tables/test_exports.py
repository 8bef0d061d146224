"""Tables as ROS tools write them, against the bag that they would have come from."""

import pytest

from data.bag_writing import contents, drive, write_bag, xs
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS
from stl_predictor.signals.stamps import SECOND

WALL = 1_714_564_800
TENTH = SECOND // 10


def bagpy(steps=30, slowdown=1):
    header = "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id,pose.position.x"
    rows = [
        f"{WALL + slowdown * k / 10},{k},{5 + k // 10},{k % 10 * TENTH},base_link,{k}"
        for k in range(steps)
    ]
    return "\n".join([header, *rows])


def rostopic(steps=30, slowdown=1):
    header = "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.position.x"
    rows = [
        f"{WALL * SECOND + slowdown * k * TENTH},{k},{5 * SECOND + k * TENTH},base_link,{k}"
        for k in range(steps)
    ]
    return "\n".join([header, *rows])


def plotjuggler(steps=30, slowdown=1, crossing=range(0)):
    """One row a message, of what `drive` sends."""
    pose, twist = "/lead/relative_pose", "/lead/relative_velocity"
    messages = []
    for k in range(steps):
        received, stamp = WALL + slowdown * k / 10, 5 + k / 10
        position = {f"{pose}/pose/position/{a}": k * (a == "x") for a in "xyz"}
        linear = {f"{twist}/twist/linear/{a}": -k * (a == "x") for a in "xyz"}
        position |= {f"{pose}/header/stamp": stamp, f"{pose}/pose/orientation/w": 1}
        messages += [
            {"__time": received, **position},
            {"__time": received + 0.003, f"{twist}/header/stamp": stamp, **linear},
            {"__time": received + 0.003, "/ground_truth/crossing/data": int(k in crossing)},
        ]
    titles = list(dict.fromkeys(title for message in messages for title in message))
    rows = [[f"{m[title]:.6f}" if title in m else "" for title in titles] for m in messages]
    return "\n".join(",".join(row) for row in [titles, *rows])


@pytest.mark.parametrize("slowdown", [1, 2])
@pytest.mark.parametrize("export", [bagpy, rostopic])
def test_an_export_of_one_topic_is_one_episode_in_header_time(read, caplog, export, slowdown):
    dataset = read(export(slowdown=slowdown), labelled=False)
    (episode,) = dataset.episodes
    assert (episode.name, episode.start, dataset.period) == ("steps", 5 * SECOND, TENTH)
    assert episode.values.tolist() == [[*range(30)]]
    assert "message headers are left out" in caplog.text
    assert xs(read(export(), labelled=False, channels=DEFAULT_CHANNELS[:1])) == [[*range(30)]]


def test_stamps_that_stand_still_are_passed_over(read):
    text = "%time,field.header.stamp,field.x\n" + "".join(f"{k * TENTH},7,{k}\n" for k in range(5))
    assert contents(read(text, labelled=False)) == (TENTH, ["field.x"], [(0, 0, [[*range(5)]])])


@pytest.mark.parametrize(("slowdown", "crossing"), [(1, range(0)), (2, range(12, 20))])
def test_plotjugglers_export_gives_what_its_bag_gives(read, tmp_path, slowdown, crossing):
    bag = read_dataset(write_bag(tmp_path / "bag", drive(30, crossing, 5 * SECOND, TENTH)))
    text = plotjuggler(30, slowdown, crossing)
    for dataset in (read(text), read(text, channels=bag.channels)):
        assert contents(dataset) == contents(bag)
        assert dataset.episodes[0].truth.tolist() == bag.episodes[0].truth.tolist()
    assert read(text).channels == DEFAULT_CHANNELS


def test_topics_on_two_clocks_are_timed_by_their_rows_and_named(read, caplog):
    rows = [f"{k},{k + 1},{k},,\n{k}.01,,,{k + 38},{k}\n" for k in range(5)]
    dataset = read(
        "__time,/a/header/stamp,/a/x,/b/header/stamp,/b/x\n" + "".join(rows), labelled=False
    )
    assert dataset.episodes[0].values.tolist() == [[0, 1, 2, 3]] * 2
    assert "clocks of /a/header/stamp and /b/header/stamp are 37 s apart" in caplog.text


def test_mixed_frames_are_warned_of_and_a_list_is_no_channel(read, caplog):
    text = 'Time,child_frame_id,x,covariance\n0,ego,1,"(0.0, 0.0)"\n1,lead,2,"(0.0, 0.0)"\n'
    assert contents(read(text, labelled=False)) == (SECOND, ["x"], [(0, 0, [[1, 2]])])
    assert "mix several frames under 'child_frame_id': ego, lead" in caplog.text


def test_the_ground_truth_is_never_a_channel(read):
    text = "__time,/a/x,/ground_truth/crossing/data,/ground_truth/time_to_crosswalk/data\n"
    dataset = read(text + "0,4,0,9\n1,5,1,8\n")
    assert contents(dataset) == (SECOND, ["/a/x"], [(1, 0, [[4, 5]])])


@pytest.fixture
def labelled(tmp_path):
    def read_with_labels(rows, **exports):
        for name, text in exports.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "labels.csv").write_text(
            "bag,label,start,end,crossing_start,crossing_end\n" + rows
        )
        paths = [tmp_path / f"{name}.csv" for name in exports]
        return read_dataset(paths, ReadOptions(labels=tmp_path / "labels.csv")).episodes

    return read_with_labels


def test_a_label_table_labels_exports(labelled):
    episodes = labelled("monday,crossing\ntuesday.csv,clear", monday=bagpy(), tuesday=bagpy(9))
    summary = [(episode.name, episode.label, episode.steps) for episode in episodes]
    assert summary == [("monday", 1, 30), ("tuesday", -1, 9)]


def test_a_label_table_cuts_an_export_in_the_time_of_its_rows(labelled):
    first, second = labelled("run,clear,0,1\nrun,crossing,4,,5,5.4", run=rostopic(slowdown=2))
    assert (first.name, first.label, first.values[0].tolist()) == ("run#1", -1, [*range(6)])
    assert (second.label, second.group, second.values[0, 0]) == (1, "run", 20)
    assert second.values[0, second.truth].tolist() == [25, 26, 27]


@pytest.mark.parametrize(
    ("rows", "other", "message"),
    [
        ("run,1", bagpy(), "other.csv: episode other has no label; give --labels"),
        ("run,1,50,60\nother,1", bagpy(), "line 2: run has no row in that time; it lasts 2.9 s"),
        ("run,1\nother,1", "episode,time,pose.position.x\na,0,1", "has episodes of its own"),
    ],
    ids=["no line", "no time", "episodes"],
)
def test_labels_that_do_not_fit(labelled, rows, other, message):
    with pytest.raises(DataError, match=message):
        labelled(rows, run=bagpy(), other=other)


@pytest.mark.parametrize("export", [rostopic, plotjuggler])
def test_a_change_of_lead_ends_the_episode_as_in_a_bag(read, export):
    header, *rows = (line.split(",") for line in export().splitlines())
    rows_a_step = len(rows) // 30
    for row in rows[12 * rows_a_step : 13 * rows_a_step]:
        for column, title in enumerate(header):
            if row[column] and ("position" in title or "linear" in title):
                row[column] = "inf"
    dataset = read("\n".join(map(",".join, [header, *rows])), labelled=False)
    assert xs(dataset) == [[*range(12)], [*range(13, 30)]]


@pytest.mark.parametrize("export", [bagpy, rostopic, plotjuggler])
def test_titles_may_be_in_capitals(read, export):
    usual, capitals = (read(text, labelled=False) for text in (export(), export().upper()))
    assert contents(capitals)[2] == contents(usual)[2]


def test_stamps_that_cannot_be_read_are_named(read, caplog):
    dataset = read("__time,/a/header/stamp,/a/x\n0,5,1\n1,#REF!,2\n", labelled=False)
    assert dataset.episodes[0].start == 0
    assert "the stamps under '/a/header/stamp' cannot be read" in caplog.text


def test_a_label_table_overrules_an_exports_ground_truth(labelled):
    (episode,) = labelled("run,clear", run=plotjuggler(crossing=range(5)))
    assert (episode.label, episode.truth.any()) == (-1, False)
