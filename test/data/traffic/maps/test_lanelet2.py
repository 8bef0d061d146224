import pytest

from data.traffic.map_writing import autoware_map, box, edges, node, osm, way
from stl_predictor.errors import DataError

MAP = autoware_map()


@pytest.mark.parametrize("far_bound", [(3, 4), (4, 3)])
def test_autowares_crosswalk_is_the_outline_of_its_lanelet(read, far_bound, caplog):
    road_map = read("a.osm", autoware_map(far_bound))
    assert edges(road_map.crosswalks) == box(10, -4, 14, 4)
    assert road_map.stop_lines.tolist() == [[8, 0, 8, -4]]
    assert not caplog.text


@pytest.mark.parametrize("kind", ["pedestrian_marking", "zebra_marking"])
def test_markings_are_the_crosswalks_where_no_lanelet_is(read, kind):
    nodes = node(1, 0, 0), node(2, 0, 3), node(3, 1, 6)
    text = osm(way(8, kind, 1, 2, 3), way(9, "curbstone", 1, 3), *nodes)
    assert read("a.osm", text).crosswalks.tolist() == [[0, 0, 0, 3], [0, 3, 1, 6]]


def test_what_an_editor_has_deleted_is_not_there(read):
    text = MAP.replace('<way id="23"', '<way action="delete" id="23"')
    assert not len(read("a.osm", text).stop_lines)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<node id="5"', '<node id="50"', "way 23 runs through node 5, which is missing"),
        ('<way id="22"', '<way id="20"', "way 22, which is missing"),
        ('role="left" ref="21"', 'ref="21"', "crosswalk 31 has no left bound"),
        ('v="14"', 'v="14,0"', "local_x of node 3 is '14,0', which is no number"),
        ('v="14"', 'v="1e300"', "no place on Earth"),
        ("local_y", "y", "local_y of node . is missing"),
    ],
)
def test_mistakes_are_named(read, old, new, message):
    with pytest.raises(DataError, match=f"a.osm: .*{message}"):
        read("a.osm", MAP.replace(old, new))
