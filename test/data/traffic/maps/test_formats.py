import random
import re
import subprocess
import sys

import numpy as np
import pytest

from data.traffic.map_writing import TABLE, autoware_map, crosswalk, node, osm, road, way, xodr
from stl_predictor.data.traffic.maps import find_map, read_map, xml_file
from stl_predictor.errors import DataError
from stl_predictor.signals.scene import map_table

LIGHT = '<signal id="7" s="30" type="1000001"><validity fromLane="-1" toLane="-1"/></signal>'
REPEATED = (
    '<object name="StopLine" s="1" width="3"><repeat s="1" length="9" distance="3"/></object>'
)
MAPS = {
    "table.csv": TABLE,
    "autoware.osm": autoware_map(),
    "degrees.osm": osm(
        node(1, lat=0.001, lon=0.002), node(2, lat=0.002, lon=0.002), way(3, "zebra_marking", 1, 2)
    ),
    "town.xodr": xodr(
        road(crosswalk(), '<spiral curvStart="0" curvEnd="0.02"/>', LIGHT),
        road(crosswalk(), '<paramPoly3 bU="80" cV="64"/>', name=2),
        road(REPEATED, name=3),
    ),
}


def test_the_nearest_map_is_found(tmp_path):
    bag = tmp_path / "town" / "may" / "drive"
    bag.mkdir(parents=True)
    assert find_map(bag) is None
    for nearer in (tmp_path / "map.csv", tmp_path / "town/map.xodr", bag / "map.osm"):
        nearer.touch()
        assert find_map(bag) == find_map(bag / "drive_0.mcap") == nearer


def test_a_site_finds_its_map_as_interaction_lays_them_out(tmp_path):
    (tmp_path / "maps").mkdir()
    for site in ("North", "South"):
        (tmp_path / "maps" / f"{site}.osm").touch()
    tracks = tmp_path / "recorded_trackfiles/South/vehicle_tracks_000.csv"
    assert find_map(tracks) == tmp_path / "maps/South.osm"
    assert find_map(tracks.parent / "train" / tracks.name) == tmp_path / "maps/South.osm"
    assert find_map(tmp_path / "recorded_trackfiles/East" / tracks.name) is None


@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", "kind,x1,y1,x2,y2\n"), ("a.osm", osm()), ("a.XODR", xodr(road()))]
)
def test_a_map_with_no_crosswalk_says_so(read, caplog, name, text):
    assert read(name, text).crosswalks.shape == (0, 4)
    assert f"{name}: has no crosswalk" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["autoware.osm", "town.xodr"])
def test_xml_in_any_encoding(read, name, encoding):
    saved = read(name, f"\n{MAPS[name]}<!-- Straße -->", encoding)
    assert saved.crosswalks.tolist() == read(name, MAPS[name]).crosswalks.tolist()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", "{}", "is no map"),
        ("a.osm", "", "is not valid XML"),
        ("a.osm", MAPS["autoware.osm"][:-3], "is not valid XML"),
        ("a.osm", MAPS["town.xodr"], "begins with <OpenDRIVE>, not with <osm>"),
    ],
)
def test_a_file_of_another_kind_is_named(read, name, text, message):
    with pytest.raises(DataError, match=f"{name}: {message}"):
        read(name, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("root", ["osm", "OpenDRIVE"])
@pytest.mark.parametrize("definition", ['"ten"', 'SYSTEM "{}"'])
def test_entities_are_neither_expanded_nor_fetched(read, tmp_path, definition, root, encoding):
    (tmp_path / "beside.txt").write_text("ten")
    entity = definition.format((tmp_path / "beside.txt").as_uri())
    text = f"<!DOCTYPE {root} [<!ENTITY a {entity}>]><{root}>&a;</{root}>"
    with pytest.raises(DataError, match="has a DOCTYPE"):
        read("a.osm" if root == "osm" else "a.xodr", text, encoding)


@pytest.mark.parametrize("name", ["a.csv", "a.osm", "a.xodr"])
def test_a_map_past_the_limit_is_refused_unread(tmp_path, monkeypatch, name):
    limit = map_table.MAX_BYTES if name == "a.csv" else xml_file.MAX_BYTES
    with (tmp_path / name).open("wb") as file:
        file.truncate(limit + 1)
    monkeypatch.setattr(type(tmp_path), "open", None)
    with pytest.raises(DataError, match=f"larger than the limit of {limit:,} bytes"):
        read_map(tmp_path / name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MAPS)
def test_damaged_maps_raise_only_our_own_error(tmp_path, name):
    chance, refused = random.Random(0), 0
    words = [b"", b"\n", *b'0 -1 1e308 1e-320 nan inf x \xff \0 "'.split()]
    for _ in range(150):
        parts = re.split(rb"([\w.-]+)", MAPS[name].encode())
        numbers = [index for index, part in enumerate(parts) if part[-1:].isdigit()]
        for _ in range(chance.randint(1, 3)):
            place = chance.choice(chance.choice([numbers, numbers, range(len(parts))]))
            parts[place] = chance.choice(chance.choice([words, parts]))
        (tmp_path / name).write_bytes(b"".join(parts))
        try:
            road_map = read_map(tmp_path / name)
        except DataError:
            refused += 1
        else:
            assert np.isfinite([*road_map.crosswalks, *road_map.stop_lines]).all()
    assert 0 < refused < 150


def test_a_car_reads_maps_in_metres_with_numpy_alone(tmp_path):
    for name, text in MAPS.items():
        (tmp_path / name).write_text(text)
    absent = ["rosbags", "joblib", "rich", "scipy", "numba", "yaml", "pyproj"]
    script = f"""
import sys
sys.modules.update(dict.fromkeys({absent}))
from stl_predictor.data.traffic.maps import read_map
for path in sys.argv[1:]:
    print(len(read_map(path).crosswalks))
"""
    paths = [tmp_path / name for name in ("table.csv", "autoware.osm", "town.xodr", "degrees.osm")]
    result = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert result.stdout.split() == ["1", "4", "8"]
    assert re.search("DataError.*degrees.osm: needs pyproj.*convert-map", result.stderr)
