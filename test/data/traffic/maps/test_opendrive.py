import math
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import fresnel

from data.traffic.map_writing import box, crosswalk, edges, road, xodr
from stl_predictor.errors import DataError

ON_ROAD = "".join(
    f'<cornerRoad s="{s}" t="{t}"/>' for s, t in [(48, -4), (52, -4), (52, 4), (48, 4)]
)
SPELLINGS = {
    "local corners": crosswalk(),
    "turned": f'<object type="crosswalk" s="50" t="0" hdg="{math.pi / 2}" length="8" width="4"/>',
    "size": '<object type="crosswalk" s="50" t="0" length="4" width="8"/>',
    "named": crosswalk().replace('type="crosswalk"', 'type="-1" name="CContinentalCrosswalk"'),
    "named like a sign": crosswalk().replace('type="crosswalk"', 'name="SignalisedCrosswalk"'),
    "left open": crosswalk()
    .replace("<outline>", '<outline closed="false">')
    .replace('<cornerLocal u="-2" v="-4" z="0"/></', "</"),
    "road corners": '<object type="crosswalk" s="1" t="1" length="9" width="9">'
    f"<outlines><outline>{ON_ROAD}</outline></outlines></object>",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_crosswalk_by_its_outline_or_its_size(read, name):
    others = '<object type="pole" name="CrosswalkSign" s="3" t="5" length="1" width="1"/>'
    road_map = read("a.xodr", xodr(road(SPELLINGS[name] + others)))
    assert edges(road_map.crosswalks) == box(148, 196, 152, 204)
    assert not len(road_map.stop_lines)


def test_a_namespace_changes_nothing(read):
    text = xodr(road(crosswalk())).replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:roads">')
    assert edges(read("a.xodr", text).crosswalks) == box(148, 196, 152, 204)


def clothoid(s, change):
    scale = math.sqrt(math.pi / change)
    sine, cosine = fresnel(s / scale)
    return scale * cosine, scale * sine, change * s**2 / 2


PARABOLA_S = quad(lambda u: math.hypot(1, 0.02 * u), 0, 40)[0]
PARABOLA = (40, 16, math.atan(0.8))
CURVES = [
    ('<arc curvature="0.02"/>', 25 * math.pi, (50, 50, math.pi / 2)),
    ('<arc curvature="0"/>', 30, (30, 0, 0)),
    ('<spiral curvStart="0" curvEnd="0.05"/>', 80, clothoid(80, 0.0005)),
    ('<spiral curvStart="-0.02" curvEnd="-0.02"/>', 25 * math.pi, (50, -50, -math.pi / 2)),
    ('<poly3 a="0" b="0" c="0.01" d="0"/>', PARABOLA_S, PARABOLA),
    ('<paramPoly3 bU="80" cV="64" pRange="normalized"/>', PARABOLA_S, PARABOLA),
    ('<paramPoly3 bU="0.8" cV="0.0064" pRange="arcLength"/>', PARABOLA_S, PARABOLA),
]


@pytest.mark.parametrize(("shape", "s", "pose"), CURVES)
def test_each_kind_of_geometry_against_its_closed_form(read, shape, s, pose):
    line = f'<object name="StopLine" s="{s}" t="0" length="0" width="6"/>'
    x, y, heading = pose
    middle, left = np.array([100 + x, 200 + y]), 3 * np.array([-np.sin(heading), np.cos(heading)])
    (found,) = read("a.xodr", xodr(road(line, shape))).stop_lines
    assert found == pytest.approx([*(middle - left), *(middle + left)], abs=1e-3)


def test_crosswalks_lie_where_carla_puts_them(read):
    carla = pytest.importorskip("carla")
    random = np.random.default_rng(0)
    for shape in ("<line/>", '<arc curvature="-0.03"/>', '<spiral curvStart="0" curvEnd="0.02"/>'):
        s, t, turn, heading = random.uniform([5, -3, -3, -3], [95, 3, 3, 3])
        text = xodr(road(crosswalk(s, t, turn), shape, heading=heading))
        theirs = [(point.x, -point.y) for point in carla.Map("test", text).get_crosswalks()]
        assert read("a.xodr", text).crosswalks[:, :2] == pytest.approx(
            np.array(theirs[:4]), abs=0.01
        )


RIGHT_LANE, LEFT_LANE = [130, 200, 130, 197], [130, 200, 130, 203]


@pytest.mark.parametrize(
    ("kind", "orientation", "validity", "rule", "lines"),
    [
        (1000001, "+", "", "RHT", [RIGHT_LANE]),
        (1000011, "+", "", "RHT", [RIGHT_LANE]),
        ("1.000.011", "+", "", "RHT", [RIGHT_LANE]),
        (1000002, "+", "", "RHT", []),
        (206, "-", "", "RHT", [LEFT_LANE]),
        (294, "+", "", "LHT", [LEFT_LANE]),
        (294, "none", "", "RHT", [LEFT_LANE, RIGHT_LANE]),
        (206, "+", '<validity fromLane="2" toLane="1"/>', "RHT", [LEFT_LANE]),
        (274, "+", "", "RHT", []),
    ],
)
def test_a_signal_that_stops_cars_gives_a_line_across_its_lanes(
    read, kind, orientation, validity, rule, lines
):
    signal = (
        f'<signal id="7" s="30" t="5" type="{kind}" orientation="{orientation}">{validity}</signal>'
    )
    assert read("a.xodr", xodr(road(signals=signal, rule=rule))).stop_lines.tolist() == lines


@pytest.mark.parametrize(("t", "lines"), [(-2, [RIGHT_LANE]), (2, [LEFT_LANE]), (0, [RIGHT_LANE])])
def test_a_stop_line_saved_as_a_signal_lies_on_its_side_of_the_road(read, t, lines):
    signal = f'<signal name="StopLine" id="2" s="30" t="{t}" orientation="+" type="-1"/>'
    assert read("a.xodr", xodr(road(signals=signal))).stop_lines.tolist() == lines


def test_signals_that_share_an_id_keep_their_own_meanings(read):
    signals = "".join(
        f'<signal id="0" s="{s}" type="{kind}" orientation="+"/>'
        for s, kind in [(30, 206), (9, 274)]
    )
    assert read("a.xodr", xodr(road(signals=signals))).stop_lines.tolist() == [RIGHT_LANE]


@pytest.mark.parametrize("sign", [1, -1])
def test_lanes_may_be_given_by_their_borders(read, sign):
    lanes = "".join(
        f'<lane id="{-n}" type="driving"><border sOffset="0" a="{sign * n * 3}"/></lane>'
        for n in (1, 2)
    )
    text = xodr(road(signals='<signal id="7" s="30" type="206" orientation="+"/>'))
    found = read("a.xodr", re.sub("<right>.*</right>", f"<right>{lanes}</right>", text))
    assert found.stop_lines.tolist() == [RIGHT_LANE, [130, 197, 130, 194]]


@pytest.mark.parametrize(
    ("items", "segments"),
    [
        (
            {"signals": '<signal s="48" type="1000003" value="4" orientation="+"/>'},
            box(148, 197, 152, 203),
        ),
        (
            {"signals": '<signal s="52" type="1000003" value="4" orientation="-" width="8"/>'},
            box(148, 196, 152, 204),
        ),
        (
            {"signals": '<signal s="50" type="-1" name="SimpleCrosswalk"/>'},
            edges([150, 197, 150, 203]),
        ),
        ({"objects": '<object s="50" t="0" type="crosswalk"/>'}, edges([150, 197, 150, 203])),
    ],
)
def test_a_crosswalk_with_no_shape_lies_across_the_lanes(read, items, segments):
    assert edges(read("a.xodr", xodr(road(**items))).crosswalks) == segments


@pytest.mark.parametrize(("s", "west"), [(99, 199), (-3, 97)])
def test_an_outline_may_run_past_the_end_of_a_cubic(read, s, west):
    corners = [(s, -4), (s + 4, -4), (s + 4, 4), (s, 4)]
    outline = "".join(f'<cornerRoad s="{s}" t="{t}"/>' for s, t in corners)
    item = f'<object type="crosswalk" s="1" t="0"><outline>{outline}</outline></object>'
    found = read("a.xodr", xodr(road(item, '<paramPoly3 bU="100" pRange="normalized"/>')))
    assert edges(found.crosswalks) == box(west, 196, west + 4, 204)


def repeated(item=None, length=30, distance=30):
    repeat = f'<repeat s="50" length="{length}" distance="{distance}" tStart="0" tEnd="0"/>'
    return (item or crosswalk()).replace("</object>", f"{repeat}</object>")


SIZED = '<object type="crosswalk" s="1" t="2" length="4" width="8"></object>'


@pytest.mark.parametrize(
    "item", [crosswalk(), SIZED, SPELLINGS["road corners"].replace('s="1" t="1"', 's="50" t="0"')]
)
def test_a_repeated_crosswalk_is_at_each_of_its_places(read, item):
    found = read("a.xodr", xodr(road(repeated(item)))).crosswalks
    assert edges(found) == box(148, 196, 152, 204) + box(178, 196, 182, 204)


def test_a_repeat_with_no_distance_is_one_strip(read):
    found = read("a.xodr", xodr(road(repeated(SIZED, length=1.5, distance=0)))).crosswalks
    assert edges(found) == box(150, 196, 151.5, 204)


def with_cross_path(*roads):
    junction = '<junction id="5"><crossPath id="6" crossingRoad="2"/></junction>'
    return xodr(*roads, junction)


def test_a_cross_path_is_the_outline_of_its_road(read, caplog):
    footpath = road(name=2, heading=math.pi / 2, length=1).replace("driving", "walking")
    found = read("a.xodr", with_cross_path(road(), footpath)).crosswalks
    assert edges(found) == box(94, 200, 106, 201)
    assert not caplog.text


POST = '<validity fromLane="0" toLane="0"/>'
LOOK_ALIKES = {
    "<crossPath>": with_cross_path(road()),
    '<object type="pole" name="CrosswalkSign">': xodr(
        road('<object id="6" type="pole" name="CrosswalkSign (2)" s="3" t="5"/>')
    ),
    '<object type="obstacle" name="Zebra">': xodr(
        road(SIZED.replace('type="crosswalk"', 'id="6" type="obstacle" name="Zebra"'))
    ),
    '<signal type="1000002">': xodr(road(signals='<signal id="6" type="1000002" s="3" t="5"/>')),
    '<signal type="206">': xodr(road(signals=f'<signal id="6" type="206" s="3">{POST}</signal>')),
    '<signal name="StopLine">': xodr(road(signals='<signal id="6" name="StopLine" s="3" t="14"/>')),
}


@pytest.mark.parametrize("named", LOOK_ALIKES)
def test_what_looks_like_a_marking_and_gives_none_is_named(read, caplog, named):
    assert read("a.xodr", LOOK_ALIKES[named]).is_empty
    assert f"may be missing: {named} is not read (id 6)" in caplog.text


def test_a_sign_at_its_marking_is_no_cause_for_a_warning(read, caplog):
    signs = f'<signal type="1000002" s="48" t="5"/><signal type="206" s="45">{POST}</signal>'
    paint = '<object name="StopLine" s="45" t="-1.5" width="3"/>'
    read("a.xodr", xodr(road(crosswalk() + paint, signals=signs)))
    assert not caplog.text


def test_a_road_may_refer_to_a_light_on_a_later_one(read):
    reference = '<signalReference id="7" s="30" t="0" orientation="+"/>'
    pole = '<signal id="7" s="9" type="1000001"><validity fromLane="0" toLane="0"/></signal>'
    text = xodr(road(signals=reference), road(signals=pole, name=2))
    assert read("a.xodr", text).stop_lines.tolist() == [RIGHT_LANE]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (road(crosswalk(), "<helix/>"), "none of line, arc"),
        (road(crosswalk(s="nan")), "s of <object> is 'nan', which is no number"),
        (road(repeated(distance=1e-9)), "object 1 is repeated more than 1000 times"),
        (f'<road id="1"><objects>{crosswalk()}</objects></road>', "has no geometry"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(DataError, match=f"a.xodr: road 1: .*{message}"):
        read("a.xodr", xodr(text))
