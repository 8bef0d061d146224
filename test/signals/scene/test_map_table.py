import numpy as np
import pytest

from stl_predictor.errors import DataError
from stl_predictor.signals.scene.map_table import read_map_table, write_map_table
from stl_predictor.signals.scene.road_map import RoadMap

CLEAN = "kind,x1,y1,x2,y2\ncrosswalk,10,-4.5,10,1234.25\nstop_line,8,0,8,-3.5\n"
VARIANTS = {
    "clean": CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "a title in a code page": f"Hauptstraße\n\n{CLEAN}".encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "capitals": CLEAN.upper().replace("_", " ").encode(),
    "one word": CLEAN.replace("stop_line", "StopLine").encode(),
    "units in the titles": CLEAN.replace("x1,y1", "x1 (m),y1 [m]").encode(),
    "a row of units": CLEAN.replace("y2\n", "y2\n,m,m,m,m\n").encode(),
    "other columns": b"y2,x2,id,y1,x1,kind\n1234.25,10,1,-4.5,10,crosswalk\n-3.5,8,2,0,8,stop_line",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_same_map(tmp_path, name):
    (tmp_path / "map.csv").write_bytes(VARIANTS[name])
    road_map = read_map_table(tmp_path / "map.csv")
    assert road_map.crosswalks.tolist() == [[10, -4.5, 10, 1234.25]]
    assert road_map.stop_lines.tolist() == [[8, 0, 8, -3.5]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("y2", "z2", "has no column 'y2'"),
        ("crosswalk", "zebra", "line 2: 'zebra' is not crosswalk or stop_line"),
        (",-3.5", "", "line 3: has no place in metres under 'y2'"),
        ("-4.5", "inf", "line 2: has no place in metres under 'y1'"),
        ("-4.5", "-4,5", "line 2 has 6 cells"),
        ("x1", "x1 (ft)", "'x1' is in 'ft', and must be in metres"),
        ("y2\n", "y2\n,cm,cm,cm,cm\n", "'x1' is in 'cm'"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    (tmp_path / "map.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(DataError, match=f"map.csv: {message}"):
        read_map_table(tmp_path / "map.csv")


@pytest.mark.parametrize("count", [0, 50])
def test_a_written_map_reads_back_exactly(tmp_path, count):
    crosswalks, stop_lines = np.random.default_rng(0).normal(0, 1e4, (2, count, 4))
    write_map_table(tmp_path / "map.csv", RoadMap(crosswalks, stop_lines))
    again = read_map_table(tmp_path / "map.csv")
    assert np.array_equal(again.crosswalks, crosswalks)
    assert np.array_equal(again.stop_lines, stop_lines)
