import pytest

from data.traffic.map_writing import (
    autoware_map,
    box,
    edges,
    lanelet,
    line,
    node,
    osm,
    relation,
    tags,
    way,
)
from stl_predictor.data.traffic.maps import find_map, read_map, read_shared_map
from stl_predictor.errors import DataError

MAP = autoware_map()


@pytest.mark.parametrize("far_bound", [(3, 4), (4, 3)])
def test_autowares_crosswalk_is_the_outline_of_its_lanelet(read, far_bound, caplog):
    road_map = read("a.osm", autoware_map(far_bound))
    assert edges(road_map.crosswalks) == box(10, -4, 14, 4)
    assert road_map.stop_lines.tolist() == [[8, 0, 8, -4]]
    assert not caplog.text


@pytest.mark.parametrize("kind", ["pedestrian_marking", "zebra_marking", "zebra", "Crosswalk"])
def test_markings_are_the_crosswalks_where_no_lanelet_is(read, kind):
    nodes = node(1, 0, 0), node(2, 0, 3), node(3, 1, 6)
    text = osm(way(8, kind, 1, 2, 3), way(9, "curbstone", 1, 3), *nodes)
    assert read("a.osm", text).crosswalks.tolist() == [[0, 0, 0, 3], [0, 3, 1, 6]]


def test_markings_count_beside_a_lanelet_unless_they_are_its_stripes(read, caplog):
    zebra = [line(40 + x, "zebra_marking", (x, -4), (x, 4)) for x in (40, 44)]
    overhanging = line(50, "pedestrian_marking", (9.5, 2), (14.5, 2))
    found = read("a.osm", autoware_map(more=[*zebra, overhanging])).crosswalks
    assert edges(found) == sorted(box(10, -4, 14, 4) + edges([[40, -4, 40, 4], [44, -4, 44, 4]]))
    assert not caplog.text


def test_a_marking_between_two_crosswalks_is_a_stripe_of_neither(read):
    far = line(41, "", (30, -4), (30, 4)), line(42, "", (34, -4), (34, 4))
    more = [*far, lanelet(43, "crosswalk", 41, 42), line(44, "zebra_marking", (13, 4), (31, 4))]
    assert [13, 4, 31, 4] in read("a.osm", autoware_map(more=more)).crosswalks.tolist()


CORNERS = (10, -4), (14, -4), (14, 4), (10, 4)
HALVES = line(1, "", (10, 4), (10, -4), (14, -4)), line(2, "", (14, -4), (14, 4), (10, 4))
PIECES = [line(n, "", (x, 0), (x, y)) for n, x, y in [(1, 10, 4), (2, 10, -4), (3, 14, 4)]]


@pytest.mark.parametrize(
    ("elements", "segments"),
    [
        ([line(1, "crosswalk_polygon", *CORNERS)], box(10, -4, 14, 4)),
        (
            [line(1, "zebra", *CORNERS).replace("</way>", tags(area="yes") + "</way>")],
            box(10, -4, 14, 4),
        ),
        (
            [
                *HALVES,
                relation(5, [("outer", 1), ("outer", 2)], type="multipolygon", subtype="crosswalk"),
            ],
            box(10, -4, 14, 4),
        ),
        (
            [
                *PIECES,
                relation(
                    5, [("left", 1), ("left", 2), ("right", 3)], type="lanelet", subtype="crosswalk"
                ),
            ],
            edges([[10, 0, 10, 4], [10, 0, 10, -4], [14, 0, 14, 4]]),
        ),
    ],
)
def test_a_crosswalk_as_an_area_or_in_pieces(read, caplog, elements, segments):
    assert edges(read("a.osm", osm(*elements)).crosswalks) == segments
    assert not caplog.text


def ruled(rule, members=(), subtype="road", left=((0, 0), (20, 0)), right=((0, -3), (20, -3))):
    """A lane that runs east under a rule, with an untyped line across it and a stop sign."""
    sign = line(4, "traffic_sign", (9, -5), (9, -6)).replace(
        "</way>", tags(subtype="de206") + "</way>"
    )
    bounds = [("left", 1), ("right", 2), ("regulatory_element", 6)]
    return osm(
        *(line(1, "", *left), line(2, "", *right), line(3, "virtual", (9, 0), (9, -3)), sign),
        relation(5, bounds, type="lanelet", subtype=subtype),
        relation(6, members, type="regulatory_element", subtype=rule),
    )


AT_LINE, AT_END = [[9, 0, 9, -3]], [[20, 0, 20, -3]]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (ruled("traffic_light", [("ref_line", 3)]), AT_LINE),
        (ruled("traffic_sign", [("ref_line", 3), ("refers", 4)]), AT_LINE),
        (ruled("all_way_stop"), AT_END),
        (ruled("traffic_light", left=((20, 0), (0, 0))), AT_END),
        (ruled("traffic_light", left=((20, 0), (0, 0)), right=((20, -3), (0, -3))), AT_END),
        (ruled("traffic_light", subtype="walkway"), []),
        (ruled("traffic_light").replace('role="left"', ""), []),
        (ruled("traffic_sign", [("ref_line", 3)]), []),
        (ruled("speed_limit", [("ref_line", 3)]), []),
    ],
)
def test_a_rule_that_stops_cars_gives_a_line(read, text, lines):
    assert read("a.osm", text).stop_lines.tolist() == lines


@pytest.mark.parametrize(
    ("element", "named"),
    [
        (line(70, "raised_crosswalk", (50, 0), (50, 4)), "a way with type=raised_crosswalk"),
        (f'<node id="70">{tags(highway="crossing")}</node>', "a node with highway=crossing"),
        (
            relation(70, [("first", 9)], regulation="crosswalk"),
            "a relation with regulation=crosswalk",
        ),
    ],
)
def test_what_looks_like_a_marking_and_is_not_read_is_named(read, caplog, element, named):
    read("a.osm", autoware_map(more=[element]))
    assert (
        f"a.osm: a crosswalk or a stop line may be missing: {named} is not read (id 70)"
        in caplog.text
    )


def test_a_folder_of_files_is_one_map(tmp_path):
    folder = tmp_path / "map.osm"
    folder.mkdir()
    with pytest.raises(DataError, match=r"is a folder with no \.osm file"):
        read_map(folder)
    (folder / "1.osm").write_text(MAP)
    (folder / "2.osm").write_text(MAP)  # Neighbours both hold what lies on their border.
    assert edges(read_shared_map(find_map(tmp_path)).crosswalks) == box(10, -4, 14, 4)
    (folder / "2.osm").write_text(MAP.replace('v="10"', 'v="40"').replace('v="14"', 'v="44"'))
    both = box(10, -4, 14, 4) + box(40, -4, 44, 4)
    assert edges(read_shared_map(folder).crosswalks) == both
    (folder / "3.osm").write_text(MAP[:-3])
    with pytest.raises(DataError, match=r"3\.osm: is not valid XML"):
        read_map(folder)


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
