import re
from pathlib import Path

import pytest
import yaml

from data.traffic.map_writing import node, osm, way
from stl_predictor.data.traffic.maps import read_map
from stl_predictor.errors import DataError


def info(kind, lat=0, lon=0, more=""):
    return f"projector_type: {kind}\nmap_origin:\n  latitude: {lat}\n  longitude: {lon}\n{more}"


@pytest.fixture
def place(read, tmp_path):
    """Where a node at these degrees comes to lie."""

    def of(lat, lon, projector=None, local=()):
        if projector:
            (tmp_path / "map_projector_info.yaml").write_text(projector)
        near = node(2, *(value + 1 for value in local), lat=lat and lat + 1e-4, lon=lon)
        text = osm(node(1, *local, lat=lat, lon=lon), near, way(3, "pedestrian_marking", 1, 2))
        return read("a.osm", text).crosswalks[0, :2].tolist()

    return of


# The metres are what the Lanelet2 library's projectors give, and PyGeodesy for the last four.
@pytest.mark.parametrize(
    ("projector", "degrees", "metres"),
    [
        (None, (0.009, 0.009), (1002.858, 996.137)),
        (info("LocalCartesianUTM", 48, 11), (48.01, 11.02), (1462.682, 1150.296)),
        (info("LocalCartesianUTM", -33.9, 149.99), (-33.91, 150.01), (1817.544, -1163.424)),
        (info("LocalCartesianUTM", 60.39, 5.32), (60.4, 5.34), (1163.116, 1051.169)),
        (info("LocalCartesianUTM", 78.2, 15.6), (78.21, 15.65), (1128.976, 1128.144)),
        (info("LocalCartesian", 48, 11), (48.01, 11.02), (1492.219, 1112.098)),
        (info("TransverseMercator", 48, 11), (48.01, 11.02), (1491.622, 1111.653)),
        (
            info("TransverseMercator", 48, 11, "scale_factor: 1"),
            (48.01, 11.02),
            (1492.219, 1112.098),
        ),
        ("projector_type: MGRS\nmgrs_grid: 54SUE", (35.68, 139.76), (87789.174, 49165.002)),
        ("projector_type: MGRS\nmgrs_grid: 56HLH", (-33.91, 151.2), (33588.381, 46364.365)),
    ],
)
def test_each_projector(place, caplog, projector, degrees, metres):
    assert place(*degrees, projector) == pytest.approx(metres, abs=1e-3)
    assert not caplog.text


def test_degrees_alone_are_taken_as_mgrs_with_a_warning(place, caplog):
    assert place(35.68, 139.76) == pytest.approx((87789.174, 49165.002), abs=1e-3)
    assert "taken as MGRS" in caplog.text


def test_the_manuals_file_has_what_autoware_requires(place):
    manual = (Path(__file__).parents[4] / "docs/maps.md").read_text()
    (shown,) = re.findall("```yaml\n(.*?)```", manual, re.DOTALL)
    keys = yaml.safe_load(shown)
    assert keys["vertical_datum"] in ("WGS84", "EGM2008")
    origin = keys["map_origin"]
    assert place(origin["latitude"], origin["longitude"], shown) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("where", ["", "cells"])
def test_a_folders_projector_is_in_it_or_beside_it(tmp_path, where):
    (tmp_path / "cells").mkdir()
    (tmp_path / where / "map_projector_info.yaml").write_text(info("LocalCartesian", 48, 11))
    nodes = node(1, lat=48.01, lon=11.02), node(2, lat=48, lon=11)
    (tmp_path / "cells/1.osm").write_text(osm(*nodes, way(3, "zebra_marking", 1, 2)))
    (found,) = read_map(tmp_path / "cells").crosswalks
    assert found == pytest.approx([1492.219, 1112.098, 0, 0], abs=1e-3)


def test_local_metres_count_unless_a_projector_says_otherwise(place):
    assert place(35.68, 139.76, local=(5, 6)) == [5, 6]
    assert place(35.68, 139.76, "projector_type: local", local=(5, 6)) == [5, 6]
    assert place("", "", "projector_type: MGRS", local=(5, 6)) == [5, 6]
    assert place(35.68, 139.76, "projector_type: MGRS", local=(5, 6))[0] == pytest.approx(87789.174)


@pytest.mark.parametrize(
    ("projector", "message"),
    [
        ("projector_type: Lambert", "must be one of Local, MGRS"),
        ("- MGRS", "must be one of"),
        ("projector_type: [", "is not valid YAML"),
        ("projector_type: LocalCartesian", "needs a map_origin"),
        (info("LocalCartesian", "north"), "latitude is 'north'"),
        (info("LocalCartesian", 139, 35), "a latitude beyond 90"),
        (info("TransverseMercator", more="scale_factor: 0"), "must be above 0"),
    ],
)
def test_mistakes_name_the_projectors_file(place, projector, message):
    with pytest.raises(DataError, match=f"map_projector_info.yaml: .*{message}"):
        place(35.68, 139.76, projector)
