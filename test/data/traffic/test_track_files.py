import io
import sys

import openpyxl
import pytest

from scenes import interaction_table, moving, plain_table, stopping
from stl_predictor.cli.main import main
from stl_predictor.data import ReadOptions, read_dataset
from stl_predictor.errors import DataError

STEPS = range(1, 61)
CARS = [
    row
    for name, start in enumerate((15, 30))
    for row in moving(name, lambda t, s=start: 1j * stopping(s, 8, 4, at=3)(t), STEPS)
]
WALKERS = moving(7, lambda t: 68j + 1.25 * t - 6.1, STEPS)
TABLE = plain_table({"car": CARS, "pedestrian": WALKERS})


@pytest.mark.parametrize(
    "names",
    [
        ("Veh_smoothed_tracks.csv", "Ped_smoothed_tracks.csv"),
        ("07_vehicles.csv", "07_pedestrians.csv"),
        ("TracksVeh.csv", "TracksPed.csv"),
    ],
)
def test_files_of_vehicles_and_of_pedestrians_are_one_recording(tmp_path, caplog, names):
    vehicles, pedestrians = (tmp_path / name for name in names)
    vehicles.write_text(interaction_table(CARS, "car").replace("psi_rad", "yaw_rad"))
    pedestrians.write_text(interaction_table(WALKERS, "pedestrian"))
    for given in (tmp_path, vehicles, pedestrians, [vehicles, pedestrians]):
        assert read_dataset(given).labels.tolist() == [1]
    assert not caplog.text


def test_sinds_vehicles_alone_are_not_called_clear(tmp_path):
    (tmp_path / "Veh_smoothed_tracks.csv").write_text(interaction_table(CARS, "car"))
    assert read_dataset(tmp_path, ReadOptions(labelled=False)).labels.tolist() == [0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_header_alone_says_that_no_pedestrian_was_there(tmp_path, encoding, separator):
    (tmp_path / "vehicle_tracks_0.csv").write_text(interaction_table(CARS, "car"))
    header = separator.join(f'"{title}"' for title in ("time", "id", "type", "x", "y"))
    (tmp_path / "pedestrian_tracks_0.csv").write_text(header + "\r\n", encoding)
    assert read_dataset(tmp_path).labels.tolist() == [-1]


def test_wrong_velocities_of_vehicles_cast_doubt_on_the_pedestrians_file(tmp_path):
    for name, rows, kind in (("veh", CARS, "car"), ("ped", WALKERS, "pedestrian/bicycle")):
        in_km_h = [row._replace(velocity=row.velocity * 3.6) for row in rows]
        (tmp_path / f"{name}.csv").write_text(interaction_table(in_km_h, kind))
    assert read_dataset(tmp_path).labels.tolist() == [1]


def test_a_track_table_may_be_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "tracks.xlsx")
    assert read_dataset(tmp_path).labels.tolist() == [1]


def test_a_table_of_another_kind_is_no_companion(tmp_path):
    (tmp_path / "vehicles.csv").write_text(TABLE)
    (tmp_path / "pedestrians.csv").write_text("hour,count\n1,2\n")
    assert read_dataset(tmp_path / "vehicles.csv").labels.tolist() == [1]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("type", "class"),
        TABLE.replace("id,type", "Object ID,Category"),
        "".join(f"{'a' if n else 'class'},{row}\n" for n, row in enumerate(TABLE.splitlines())),
    ],
    ids=["class", "object_id", "beside_type"],
)
def test_columns_may_have_other_names(tmp_path, text):
    (tmp_path / "tracks.csv").write_text(text)
    assert read_dataset(tmp_path).labels.tolist() == [1]


@pytest.mark.parametrize("given", ["", "tracks.csv"])
@pytest.mark.parametrize(
    ("old", "new", "missing"), [("type", "what", "'type'"), (",x,y", ",e,n", "'x' and 'y'")]
)
def test_a_missing_column_is_named(tmp_path, given, old, new, missing):
    (tmp_path / "tracks.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(
        DataError, match=f"to be a track table, tracks.csv needs a column {missing}"
    ):
        read_dataset(tmp_path / given)


@pytest.mark.parametrize("command", [[], ["--json"]])
def test_an_id_with_an_accent_is_printed_in_ascii(tmp_path, monkeypatch, command):
    (tmp_path / "tracks.csv").write_text(TABLE.replace(",1,car", ",Zoé,car"), encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii"))
    assert main(["inspect", str(tmp_path), *command]) == 0
    assert b"_behind_Zo\\" in printed.getvalue()
