"""Many sources at once."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from data.bag_writing import PERIOD, contents, drive, storage_file, write_bag
from stl_predictor.data import ReadOptions, batch, read_dataset
from stl_predictor.errors import DataError


def names(dataset):
    return [episode.name for episode in dataset.episodes]


def test_names_are_short_unique_and_move_with_the_folder(tmp_path):
    bag = write_bag(tmp_path / "bag", drive(3))
    for name in ("may/run", "june/run", "june/run10", "june/run9"):
        shutil.copytree(bag, tmp_path / "drives" / name)
    (tmp_path / "drives/may/loop").symlink_to(tmp_path / "drives")
    expected = ["june/run", "run9", "run10", "may/run"]
    assert names(read_dataset([tmp_path / "drives", tmp_path / "drives/may/run"])) == expected
    shutil.copytree(tmp_path / "drives", tmp_path / "moved", ignore=shutil.ignore_patterns("loop"))
    assert names(read_dataset(tmp_path / "moved")) == expected


def test_one_bad_bag_among_many_is_named_or_skipped(tmp_path, caplog):
    raw = storage_file(write_bag(tmp_path / ".bag", drive(3))).read_bytes()
    for number in range(110, 130):
        (tmp_path / f"{number}.db3").write_bytes(b"no bag" if number == 123 else raw)
    with pytest.raises(DataError, match=r"123\.db3: cannot be read.*--skip-bad"):
        read_dataset(tmp_path)
    assert len(read_dataset(tmp_path, ReadOptions(skip_bad=True)).episodes) == 19
    assert "123.db3" in caplog.text
    with pytest.raises(DataError, match=r"123\.db3"):
        read_dataset(tmp_path / "123.db3", ReadOptions(skip_bad=True))


def test_bags_of_other_rates_and_frames_get_one_period_and_a_warning(tmp_path, caplog):
    write_bag(tmp_path / "a", drive())
    write_bag(tmp_path / "b", drive(frame="map"))
    write_bag(tmp_path / "c", drive(period=2 * PERIOD))
    dataset = read_dataset(tmp_path)
    assert (dataset.period, dataset.lengths.tolist()) == (PERIOD, [20, 20, 39])
    assert "b: /lead/relative_pose is in the frame 'map', not in 'base_link'" in caplog.text
    assert "c: its samples are 0.1 s (10 Hz) apart" in caplog.text


def test_files_are_matched_by_channel_name(tmp_path, caplog):
    first, second, third = (tmp_path / name for name in ("a.npz", "b.csv", "c.csv"))
    np.savez(first, data=[[[1], [2]]], labels=[1], channels=["x", "y"])
    second.write_text("episode,time,label,y,x\n0,0,0,4,3\n")
    third.write_text("episode,time,label,x\n0,0,0,5\n")
    dataset = read_dataset([first, second])
    assert names(dataset) == ["a/0", "b/0"]
    assert [episode.values.tolist() for episode in dataset.episodes] == [[[1], [2]], [[3], [4]]]
    with pytest.raises(DataError, match=r"c\.csv: has no channel 'y'"):
        read_dataset([first, third])
    assert read_dataset([third, first]).episodes[1].values.tolist() == [[1]]
    assert "a.npz: channels that the other data lacks are left out: y" in caplog.text


def test_processes_give_the_same_episodes_and_warnings(tmp_path, monkeypatch, caplog):
    for number in range(3):
        write_bag(tmp_path / f"bag{number}", drive(10 + number) + drive(3))
    (tmp_path / "bad.mcap").write_bytes(b"")
    monkeypatch.setattr(batch, "_BYTES_WORTH_PROCESSES", 0)
    outcomes = []
    for jobs in (1, 2):
        caplog.clear()
        dataset = read_dataset(tmp_path, ReadOptions(jobs=jobs, skip_bad=True))
        outcomes.append((contents(dataset), names(dataset), caplog.messages))
    assert outcomes[0] == outcomes[1]
    assert "bag0 and 2 more: samples were dropped: 6 duplicate" in caplog.text


def test_workers_need_no_heavy_library():
    heavy = "{'numba', 'scipy', 'sklearn'}"
    code = f"import sys, stl_predictor.data.reader; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone", "No such file"), (".", "holds no bag"), ("notes.docx", "is not a bag")],
)
def test_paths_that_hold_no_data(tmp_path, name, message):
    (tmp_path / "notes.docx").touch()
    with pytest.raises(DataError, match=message):
        read_dataset(tmp_path / name)


def test_bags_whose_metadata_names_one_group_stay_together(tmp_path):
    for name, group in (("a", "run 1"), ("b", "run 1"), ("c", None)):
        write_bag(tmp_path / name, drive(), group=group)
    assert [episode.group for episode in read_dataset(tmp_path).episodes] == ["run 1", "run 1", ""]


def test_what_a_folder_holds_beside_its_bags_is_named(tmp_path, caplog):
    bag = write_bag(tmp_path / "a", drive())
    write_bag(bag / "inner", drive())
    for name in ("b.bag.gz", "c.tar.gz", "d.csv", "e.npz", "labels.csv", "map.csv", "notes.txt"):
        (tmp_path / name).touch()
    assert len(read_dataset(tmp_path).episodes) == 1
    assert caplog.text.endswith("given by name: a/inner, b.bag.gz, c.tar.gz, d.csv, e.npz\n")
