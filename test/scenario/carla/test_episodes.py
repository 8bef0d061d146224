"""Where a collection's drives happen, who is cast in them, and which are rejected."""

from collections import defaultdict

import numpy as np
import pytest

from scenario.bags import messages_on, metadata_of, xyz
from scenario.carla.actors import SHIFT_UP, Gearbox, Vehicle, Walker
from scenario.carla.collector import as_found
from scenario.carla.opendrive import LANE_WIDTH, Street
from scenario.carla.stand_in import RefusalError
from stl_predictor.data import read_dataset
from stl_predictor.scenario.script import Seed
from stl_predictor.signals import channels

pytest.importorskip("carla")

LONG_ROAD = Street(length=240, crosswalk=230)
"""Long enough for speeds at which the automatic gearbox shifts."""
FAST = 3
"""A seed whose first drive reaches such speeds, and has no pedestrian."""


def lead_speeds(bag):
    return np.array(
        [m.twist.twist.linear.x for m in messages_on(bag, channels.LEAD_ODOMETRY_TOPIC)]
    )


def watch(server, look):
    """The set of all that `look` gives for the server's actors, tick by tick."""
    seen = set()
    server.faults["tick_cue"] = lambda _: seen.update(map(look, server.actors.values()))
    return seen


def gear_of(actor):
    return actor.gearbox.gear if isinstance(actor, Vehicle) and actor.speed > 1 else None


def test_one_gear_is_held_so_a_clear_drive_brakes_only_as_scripted(server, collect):
    server.maps["Hill"] = LONG_ROAD
    gears = watch(server, gear_of)
    result = collect("--seed", FAST)
    assert (result.status, "warning" in result.err) == (0, False)
    assert gears == {None, 1}
    speeds = lead_speeds(collect.bags[0])
    assert speeds.max() > SHIFT_UP
    assert np.diff(speeds).min() / 0.05 > -2.6


def test_a_car_that_outruns_first_gear_holds_second_from_then_on(server, collect, monkeypatch):
    server.maps["Hill"] = LONG_ROAD
    monkeypatch.setattr(Gearbox, "top_speeds", (0.0, 6.0, 30.0))
    result = collect(episodes=2)
    assert (result.status, len(collect.bags)) == (0, 2)
    assert result.err.count("too slow in gear 1") == result.err.count("attempt") == 2


def test_drives_with_a_gearbox_that_shifts_anyway_are_rejected(server, collect, monkeypatch):
    server.maps["Hill"] = LONG_ROAD
    monkeypatch.setattr(Vehicle, "obeys_the_gear_lever", False)
    result = collect("--seed", FAST)
    assert result.status == 2
    assert "strayed from its script" in result.err


@pytest.mark.parametrize(("jolt", "options"), [(-1.0, ()), (1.0, ()), (-1.0, ("--tolerance", 9))])
def test_a_drive_with_a_jolt_is_driven_again_unless_tolerated(server, collect, jolt, options):
    def near_the_crosswalk(_count):
        for car in server.actors.values():
            x, y, _ = car.location
            if isinstance(car, Vehicle) and server.street.along_and_left(x, -y)[0] > 110:
                car.speed += jolt
                server.faults.clear()

    server.faults["tick_cue"] = near_the_crosswalk
    result = collect(*options)
    assert result.status == 0
    assert ("attempt 1 of 3: the lead strayed" in result.err) == (not options)
    assert (abs(np.diff(lead_speeds(collect.bags[0]))).max() > 0.8) == bool(options)


def test_the_walker_waits_on_the_paint_and_off_every_lane(server, collect):
    server.maps["Hill"] = street = Street(lanes=4, crosswalk=165)
    places = watch(server, lambda actor: isinstance(actor, Walker) and tuple(actor.location))
    assert collect().status == 0
    along, left = np.array([street.along_and_left(x, -y) for x, y, _ in places - {False}]).T
    assert along == pytest.approx(165, abs=0.1)
    assert left.min() < -4 * LANE_WIDTH - 0.5


def test_a_collection_covers_every_site_of_every_town_with_both_classes(server, collect, tmp_path):
    first = Street(length=100, crosswalk=90)
    server.maps = {"Hill": Street(length=200, junction=False, crosswalk=80), "Dale": first}
    server.side_streets["Dale"] = [Street(origin=first.point(0, 50)[:2], crosswalk=164)]
    site = tmp_path / "site.yaml"
    site.write_text("sites:\n- map: Dale\n- map: Hill\n")
    assert collect("--site", site, episodes=6).status == 0
    assert (server.calls["load_new_episode"], as_found(server)) == (2, True)

    labels = defaultdict(list)
    for bag, label in zip(collect.bags, read_dataset(collect.bags).labels, strict=True):
        notes = metadata_of(bag)["custom_data"]
        labels[notes["map"].rpartition("/")[2], notes["site"]].append(label)
        # Each drive's own map has the crosswalk at which the drive ends.
        ends = np.loadtxt(bag / "map.csv", delimiter=",", skiprows=1, usecols=(1, 2))
        ego = xyz(m.pose.pose.position for m in messages_on(bag, channels.EGO_ODOMETRY_TOPIC))
        assert 6 < np.linalg.norm(ends - ego[-1, :2], axis=1).min() < 8
    assert sorted(town for town, _ in labels) == ["Dale", "Dale", "Hill"]
    assert all(sorted(pair) == [-1, 1] for pair in labels.values())


def test_a_mistyped_last_map_is_refused_before_the_first_drive(server, collect, tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text("sites:\n- map: Hill\n- map: Hilll\n")
    result = collect("--site", site, episodes=4)
    assert (result.status, collect.bags, server.calls["set_episode_settings"]) == (2, [], 0)
    assert "no map Hilll; nearest: Hill" in result.err


def test_the_roads_of_the_last_map_are_not_driven_in_the_next(server, collect, tmp_path):
    server.maps["Dale"] = Street()
    server.faults["get_map_info"] = lambda _: setattr(server, "map_name", "Hill")
    (tmp_path / "site.yaml").write_text("map: Dale")
    result = collect("--site", tmp_path / "site.yaml")
    assert (result.status, collect.bags, as_found(server)) == (2, [], True)
    assert "after loading Dale, its map is still Carla/Maps/Hill" in result.err


def test_a_site_that_is_blocked_is_given_up_for_the_towns_others(server, collect, monkeypatch):
    best = server.street
    server.side_streets["Hill"] = [Street(80, origin=best.point(0, 50)[:2], crosswalk=70)]
    spawn = server._on_spawn_actor

    def spawn_unless_on_the_best(description, transform):
        x, y, _ = transform[0]
        if best.along_and_left(x, -y)[1] < 0:
            raise RefusalError("collision")
        return spawn(description, transform)

    monkeypatch.setattr(server, "_on_spawn_actor", spawn_unless_on_the_best)
    result = collect(episodes=2)
    assert (result.status, len(collect.bags)) == (0, 2)
    assert result.err.count("giving up the site") == 1


@pytest.mark.parametrize("described", [True, False], ids=["by attributes", "by ids"])
def test_other_blueprints_give_passenger_cars_or_the_users_choice(server, collect, described):
    catalogue = {
        "vehicle.ambulance.ford": {"base_type": "van", "special_type": "emergency"},
        "vehicle.audi.police": {"base_type": "car", "special_type": "emergency"},
        "vehicle.bh.crossbike": {"base_type": "bicycle", "number_of_wheels": 2},
        "vehicle.carlacola.actors": {"base_type": "truck"},
        "vehicle.fuso.mitsubishi": {"base_type": "Bus"},
        "vehicle.lincoln.mkz": {"base_type": "car", "number_of_wheels": 4},
        "walker.pedestrian.0015": {},
    }
    if described:
        server.attributes = catalogue | {"vehicle.audi.t": {"base_type": "truck"}}
    server.blueprints = sorted(catalogue | server.attributes)
    spawned = watch(server, lambda actor: actor.blueprint)
    result = collect("--blueprint", "lead=vehicle.carlacola.actors")
    assert result.status == 0
    assert "the ego is a vehicle.lincoln.mkz" in result.err
    assert spawned == {"vehicle.lincoln.mkz", "vehicle.carlacola.actors", "walker.pedestrian.0015"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "no ordinary car for the ego; name a blueprint with --blueprint ego=ID"),
        (("--blueprint", "ego=vehicle.ambulanse"), "nearest: vehicle.ambulance.ford"),
    ],
)
def test_a_blueprint_that_is_missing_is_named_before_any_change(server, collect, options, cause):
    server.blueprints = ("vehicle.ambulance.ford", "walker.pedestrian.0001")
    result = collect(*options)
    assert (result.status, server.calls["set_episode_settings"]) == (2, 0)
    assert cause in result.err


def test_rendering_is_off_when_asked_but_only_meanwhile(server, collect):
    no_rendering = watch(server, lambda _: server.settings[1])
    assert collect("--no-rendering").status == 0
    assert no_rendering == {True}
    assert as_found(server)


def test_every_script_fits_the_shortest_road_at_a_speed_that_still_drives():
    from stl_predictor.scenario.carla.episodes import script_that_fits
    from stl_predictor.scenario.carla.site import SHORTEST

    for drive in range(60):
        script = script_that_fits(Seed(0, drive), SHORTEST)
        assert script.crosswalks[0].place < SHORTEST
        assert script.ego.cruise_speed > 2
