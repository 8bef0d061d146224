import math
from pathlib import Path

import numpy as np
import pytest

from scenario.carla.opendrive import LANE_WIDTH, Street, opendrive
from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla.plan import SiteChoice, read_sites

pytest.importorskip("carla")

from stl_predictor.scenario.carla.site_search import sites_for
from stl_predictor.scenario.carla.town import read_town

EGO_LANE, LEAD_LANE = -0.5 * LANE_WIDTH, -1.5 * LANE_WIDTH
NO_CENTRE_LANE = opendrive(Street()).replace('<lane id="0" type="none"/>', "")


@pytest.fixture
def town_file(tmp_path):
    def write(*streets, name="Test"):
        path = tmp_path / f"{name}.xodr"
        path.write_text(opendrive(*streets))
        return path

    return write


@pytest.fixture
def sites_on(town_file):
    def search(*streets, spot=None):
        choice = SiteChoice(Path("site.yaml"), None, spot and (spot[0], -spot[1], spot[2]))
        return sites_for(read_town(town_file(*streets)), choice)

    return search


def crosswalk_of(lane, within=0.05):
    return pytest.approx(tuple(lane.at(0.0)[0]), abs=within)


def slip_road(street, start, length):
    """Another road, whose one lane adjoins the street on its right."""
    x, y, z = street.point(start, -street.lanes * LANE_WIDTH)
    return Street(length, origin=(x, y), height=z, lanes=1, junction=False)


def test_with_no_paint_the_site_is_at_the_junction_and_that_is_said(sites_on, caplog):
    street = Street()
    [site] = sites_on(street)
    assert street.point(street.length, EGO_LANE) == crosswalk_of(site.ego, within=2.1)
    assert site.ego.locate(site.lead.at(-50.0)[0]) == pytest.approx((-50, -LANE_WIDTH), abs=0.01)
    assert site.climb == pytest.approx(street.gradient, abs=0.001)
    assert "no marked crosswalk" in caplog.text


@pytest.mark.parametrize(
    "along", [131.0, 160.5, 164.3, 177.0, 183.0], ids=["road", "mouth", "in", "far side", "beyond"]
)
def test_the_site_is_in_the_middle_of_a_marked_crosswalk(sites_on, caplog, along):
    street = Street(crosswalk=along)
    [site] = sites_on(street)
    assert street.point(along, EGO_LANE) == crosswalk_of(site.ego)
    assert street.point(along, LEAD_LANE) == crosswalk_of(site.lead)
    assert not caplog.records


def test_paint_in_a_junction_is_preferred_to_a_better_road_with_none(sites_on):
    marked = Street(length=80, gradient=0, crosswalk=84)
    [site] = sites_on(Street(length=240, origin=(0, 100)), marked)
    assert marked.point(84, EGO_LANE) == crosswalk_of(site.ego)


def test_a_crosswalk_under_a_flyover_is_no_site_on_it(sites_on):
    below = Street(gradient=0, crosswalk=100)
    [site] = sites_on(below._replace(crosswalk=None, height=9.0), below._replace(lanes=1))
    assert below.along_and_left(*site.ego.at(0.0)[0][:2])[0] > 155


def test_uphill_is_preferred_among_roads_that_are_long_enough(sites_on):
    flat = Street(length=240, gradient=0, origin=(0, 100))
    downhill = Street(length=240, gradient=-0.05, origin=(0, 200))
    short_and_steep = Street(length=70, gradient=0.12, origin=(0, 300))
    uphill = Street(length=130, gradient=0.03, origin=(0, 400))
    sites = sites_on(flat, downhill, short_and_steep, uphill)
    assert [site.climb for site in sites] == pytest.approx([0.03, 0, -0.05, 0.12], abs=0.002)


@pytest.mark.parametrize("lanes", [2, 3, 5])
@pytest.mark.parametrize("crosswalk", [None, 100, 165])
@pytest.mark.parametrize("given", [False, True])
def test_the_lead_is_in_the_kerb_lane(sites_on, lanes, crosswalk, given):
    street = Street(lanes=lanes, crosswalk=crosswalk)
    [site] = sites_on(street, spot=street.point(100, EGO_LANE) if given else None)
    ego, lead, walker = (
        street.along_and_left(*point[:2])[1] + lanes * LANE_WIDTH
        for point in (site.ego.at(0.0)[0], site.lead.at(0.0)[0], site.kerb)
    )
    assert (ego, lead) == pytest.approx((1.5 * LANE_WIDTH, 0.5 * LANE_WIDTH), abs=0.01)
    assert -1.1 < walker < -0.7


def test_the_kerb_lane_is_found_left_of_the_reference_line_too(town_file):
    street = Street(length=300, gradient=0, lanes=4, junction=False, crosswalk=100)
    path = town_file(street)
    text = path.read_text().replace("right>", "left>").replace('id="-', 'id="')
    path.write_text(text.replace(' t="-', ' t="'))
    [site] = sites_for(read_town(path), SiteChoice())
    assert street.point(100, 3.5 * LANE_WIDTH) == crosswalk_of(site.lead)


def test_a_crosswalk_where_the_walker_would_wait_on_another_road_is_no_site(sites_on):
    blocked, free = Street(crosswalk=150), Street(length=80, origin=(0, 200), crosswalk=70)
    [site] = sites_on(blocked, slip_road(blocked, 140, 20), free)
    assert free.point(70, EGO_LANE) == crosswalk_of(site.ego)


@pytest.mark.parametrize("street", [Street(lanes=1), Street(length=50, junction=False)])
def test_a_map_with_no_site_is_named(sites_on, street):
    with pytest.raises(OptionError, match="Test has nowhere with two lanes"):
        sites_on(street)


@pytest.mark.parametrize("along", [100.7, 165.0, 178.0], ids=["road", "junction", "far side"])
@pytest.mark.parametrize("lane", [EGO_LANE, LEAD_LANE])
def test_a_spot_in_either_lane_stays_where_it_is(sites_on, caplog, along, lane):
    street = Street()
    [site] = sites_on(street, spot=street.point(along, lane))
    assert street.point(along, EGO_LANE) == crosswalk_of(site.ego)
    assert not caplog.records


@pytest.mark.parametrize(
    ("streets", "along"),
    [
        ((Street(), slip_road(Street(), 155, 60)), 175),
        ((Street(lanes=5),), 100),
        ((Street(),), 45),
    ],
    ids=["no kerb", "far from the kerb", "short approach"],
)
def test_a_spot_that_is_moved_is_said_with_how_far(sites_on, caplog, streets, along):
    spot = streets[0].point(along, EGO_LANE)
    [site] = sites_on(*streets, spot=spot)
    moved = math.dist(spot[:2], site.ego.at(0.0)[0][:2])
    assert moved > 10
    assert f"is moved {moved:.0f} m, to {site.spot}" in caplog.text


@pytest.mark.parametrize(("along", "left", "cause"), [(100, 50, "no road near"), (20, -2, "needs")])
def test_a_useless_spot_names_the_file(sites_on, along, left, cause):
    with pytest.raises(OptionError, match=f"site.yaml: .*{cause}"):
        sites_on(Street(), spot=Street().point(along, left))


def test_listed_sites_are_a_site_file_that_gives_the_same_sites(cli, town_file, tmp_path, caplog):
    streets = Street(crosswalk=164), Street(length=90, origin=(0, 200), crosswalk=80)
    files = {"A": town_file(*streets, name="A"), "no": town_file(Street(), name="no")}
    result = cli("collect", "--list-sites", *files.values(), town_file(Street(lanes=1), name="C"))
    assert result.status == 0
    assert "C.xodr: nowhere has two lanes" in result.err
    assert (result.out.count("# marked"), result.out.count("# unmarked")) == (2, 1)

    (tmp_path / "sites.yaml").write_text(result.out)
    choices = read_sites(tmp_path / "sites.yaml")
    assert [choice.map for choice in choices] == ["A", "A", "no"]
    caplog.clear()
    for choice, street in zip(choices, streets, strict=False):
        [site] = sites_for(read_town(files["A"]), choice)
        assert street.point(street.crosswalk, EGO_LANE) == crosswalk_of(site.ego, within=0.1)
    assert not caplog.records


@pytest.mark.parametrize(
    "text", [None, "", "<osm/>", "<OpenDRIVE><road", "<OpenDRIVE/>", NO_CENTRE_LANE], ids=range(6)
)
def test_a_file_with_no_sites_to_list_is_named(cli, tmp_path, text):
    if text is not None:
        (tmp_path / "bad.xodr").write_text(text)
    result = cli("collect", "--list-sites", tmp_path / "bad.xodr")
    assert (result.status, result.out) == (2, "")
    assert "bad.xodr: " in result.err


def test_the_map_of_an_unmarked_site_gains_a_crosswalk_there(town_file):
    street = Street(stop_line=150)
    town = read_town(town_file(street))
    [site] = sites_for(town, SiteChoice())
    road_map = town.road_map_for(site)
    along, left = street.along_and_left(*road_map.crosswalks.reshape(-1, 2).T)
    assert along.mean() == pytest.approx(street.along_and_left(*site.kerb[:2])[0], abs=0.01)
    assert left.min() < -2 * LANE_WIDTH
    assert left.max() > 0
    assert len(road_map.stop_lines)
    assert np.array_equal(road_map.stop_lines, town.road_map.stop_lines)
