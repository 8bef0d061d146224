from pathlib import Path

import pytest

from scenario.carla.opendrive import LANE_WIDTH, Street, opendrive
from stl_predictor.errors import OptionError
from stl_predictor.scenario.carla.site_file import SiteChoice
from stl_predictor.scenario.script import Seed

carla = pytest.importorskip("carla")

from stl_predictor.scenario.carla.episodes import script_that_fits  # noqa: E402
from stl_predictor.scenario.carla.site import SHORTEST, find_site  # noqa: E402

EGO_LANE, LEAD_LANE = -0.5 * LANE_WIDTH, -1.5 * LANE_WIDTH


def site_on(*streets, spot=None):
    choice = SiteChoice(Path("site.yaml"), None, spot and (spot[0], -spot[1], spot[2]))
    return find_site(carla.Map("Test", opendrive(*streets)), choice)


def crosswalk_of(lane):
    return pytest.approx(tuple(lane.at(0.0)[0]), abs=2.1)


def test_the_site_ends_at_the_junction_with_the_lead_on_the_right():
    street = Street()
    site = site_on(street)
    assert street.point(street.length, EGO_LANE) == crosswalk_of(site.ego)
    assert site.ego.locate(site.lead.at(-50.0)[0]) == pytest.approx((-50, -LANE_WIDTH), abs=0.01)
    assert site.climb == pytest.approx(street.gradient, abs=0.001)


def test_a_crosswalk_with_no_junction_will_do(caplog):
    street = Street(length=300, junction=False, crosswalk=131)
    assert street.point(131, EGO_LANE) == crosswalk_of(site_on(street).ego)
    assert not caplog.records


def test_uphill_is_preferred_among_roads_that_are_long_enough():
    flat = Street(length=240, gradient=0, origin=(0, 100))
    downhill = Street(length=240, gradient=-0.05, origin=(0, 200))
    short_and_steep = Street(length=70, gradient=0.12, origin=(0, 300))
    uphill = Street(length=130, gradient=0.03, origin=(0, 400))
    site = site_on(flat, downhill, short_and_steep, uphill)
    assert uphill.point(uphill.length, EGO_LANE) == crosswalk_of(site.ego)


@pytest.mark.parametrize("street", [Street(lanes=1), Street(length=50, junction=False)])
def test_a_map_with_no_site_is_named(street):
    with pytest.raises(OptionError, match="Test has nowhere with two lanes"):
        site_on(street)


@pytest.mark.parametrize(("along", "expected"), [(100, 100), (165, 160)], ids=["road", "junction"])
@pytest.mark.parametrize("lane", [EGO_LANE, LEAD_LANE])
def test_a_spot_may_be_in_either_lane(along, expected, lane):
    street = Street()
    site = site_on(street, spot=street.point(along, lane))
    assert street.point(expected, EGO_LANE) == crosswalk_of(site.ego)


@pytest.mark.parametrize(("along", "left", "cause"), [(100, 50, "no road near"), (20, -2, "needs")])
def test_a_useless_spot_names_the_file(along, left, cause):
    with pytest.raises(OptionError, match=f"site.yaml: .*{cause}"):
        site_on(Street(), spot=Street().point(along, left))


def test_every_script_fits_the_shortest_road_at_a_speed_that_still_drives():
    for drive in range(200):
        script = script_that_fits(Seed(0, drive), SHORTEST)
        assert script.crosswalks[0].place < SHORTEST
        assert script.ego.cruise_speed > 2
