import math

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
        (road('<object id="4" type="crosswalk" s="1" t="0"/>'), "object 4 has neither an outline"),
        (f'<road id="1"><objects>{crosswalk()}</objects></road>', "has no geometry"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(DataError, match=f"a.xodr: road 1: .*{message}"):
        read("a.xodr", xodr(text))
