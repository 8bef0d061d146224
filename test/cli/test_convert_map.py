import numpy as np
import pytest
from matplotlib.image import imread

from data.traffic.map_writing import (
    TABLE,
    autoware_map,
    box,
    crosswalk,
    edges,
    lanelet,
    line,
    osm,
    road,
    xodr,
)
from stl_predictor.data.traffic.maps import xml_file
from stl_predictor.signals.scene.map_table import read_map_table


def test_a_map_becomes_a_table_and_may_replace_an_earlier_one(cli, tmp_path):
    (tmp_path / "town.osm").write_text(autoware_map())
    (tmp_path / "map.csv").write_text(TABLE)
    result = cli("convert-map", tmp_path / "town.osm", "--out", tmp_path / "map.csv")
    assert "4 segments of crosswalks and 1 of stop lines" in result.out
    assert edges(read_map_table(tmp_path / "map.csv").crosswalks) == box(10, -4, 14, 4)


EDGES = [line(40 + x, "zebra_marking", (x, -4), (x, 4)) for x in (40, 44)]
STRIPES = [line(100 + y, "pedestrian_marking", (70, y), (74, y)) for y in range(12)]
LIGHT = '<signal s="45" type="1000001" orientation="+"/>'
PAINT = '<object name="StopLine" s="44" t="-1.5" width="3"/>'


@pytest.mark.parametrize(
    ("name", "text", "counts"),
    [
        ("a.osm", autoware_map(more=EDGES + STRIPES), "3 crosswalks and 1 stop line"),
        ("a.xodr", xodr(road(crosswalk() + PAINT, signals=LIGHT)), "1 crosswalk and 1 stop line"),
        ("a.xodr", xodr(road()), "0 crosswalks and 0 stop lines"),
        ("a.csv", TABLE.replace("1234", "4"), "1 crosswalk and 1 stop line"),
    ],
    ids=["lanelet2", "opendrive", "empty", "table"],
)
def test_what_was_found_is_counted_and_drawn_over_the_roads(cli, tmp_path, name, text, counts):
    (tmp_path / name).write_text(text)
    result = cli("convert-map", tmp_path / name, "--picture", tmp_path / "map.png")
    assert result.out == f"{tmp_path / name}: {counts}\n"
    pixels = np.rint(imread(tmp_path / "map.png")[60:, :, :3] * 255)  # Below the legend.
    crosswalks, stop_lines = (
        (pixels == rgb).all(axis=2).any() for rgb in ((200, 80, 10), (23, 105, 170))
    )
    assert crosswalks == stop_lines == (not counts.startswith("0"))


@pytest.mark.parametrize("name", ["a.osm", "a.xodr"])
def test_the_roads_are_drawn_too(cli, tmp_path, name):
    sides = line(1, "", (0, 0), (50, 0)), line(2, "", (0, -3), (50, -3))
    lanelets = osm(*sides, lanelet(3, "road", 1, 2))
    (tmp_path / name).write_text(lanelets if name == "a.osm" else xodr(road()))
    cli("convert-map", tmp_path / name, "--picture", tmp_path / "map.png")
    inside_axes = imread(tmp_path / "map.png")[200:-200, 200:-200, :3]
    assert (inside_axes < 0.95).any(axis=(0, 2)).all()  # From left to right.


def test_a_large_map_shows_progress(cli, tmp_path, monkeypatch):
    (tmp_path / "a.osm").write_text(autoware_map(more=["<bounds/>"] * 20_000))
    assert not cli("convert-map", tmp_path / "a.osm").err
    monkeypatch.setattr(xml_file, "_PROGRESS_EVERY", 50_000)
    lines = cli("convert-map", tmp_path / "a.osm").err.splitlines()
    shares = [int(line.removeprefix(f"reading {tmp_path / 'a.osm'}: ")[:-1]) for line in lines]
    assert shares == pytest.approx([25, 50, 75, 100], abs=9)


def test_a_picture_overwrites_no_other_kind_of_file(cli, tmp_path):
    (tmp_path / "map.csv").write_text(TABLE)
    result = cli("convert-map", tmp_path / "map.csv", "--picture", tmp_path / "map.csv")
    assert (result.status, (tmp_path / "map.csv").read_text()) == (2, TABLE)


@pytest.mark.parametrize(
    ("out", "text", "cause"),
    [
        ("source.csv", TABLE, "is the map that is being converted"),
        ("drive.csv", "episode,time,x\na,0,1\n", "something other than a map"),
        ("town.osm", "<osm/>", "must end in .csv"),
    ],
)
def test_nothing_else_is_overwritten(cli, tmp_path, out, text, cause):
    (tmp_path / "source.csv").write_text(TABLE)
    (tmp_path / out).write_text(text)
    result = cli("convert-map", tmp_path / "source.csv", "--out", tmp_path / out)
    assert (result.status, (tmp_path / out).read_text()) == (2, text)
    assert cause in result.err
