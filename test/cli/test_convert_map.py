import pytest

from data.traffic.map_writing import TABLE, autoware_map, box, edges
from stl_predictor.signals.scene.map_table import read_map_table


def test_a_map_becomes_a_table_and_may_replace_an_earlier_one(cli, tmp_path):
    (tmp_path / "town.osm").write_text(autoware_map())
    (tmp_path / "map.csv").write_text(TABLE)
    result = cli("convert-map", tmp_path / "town.osm", "--out", tmp_path / "map.csv")
    assert "4 segments of crosswalks and 1 of stop lines" in result.out
    assert edges(read_map_table(tmp_path / "map.csv").crosswalks) == box(10, -4, 14, 4)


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
