"""Records scripted episodes on a server, town by town, trying again where one goes wrong."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from stl_predictor.errors import StlPredictorError
from stl_predictor.parallel import track
from stl_predictor.scenario.carla.blueprints import choose_blueprints, ready_to_spawn
from stl_predictor.scenario.carla.plan import CollectionPlan
from stl_predictor.scenario.carla.server import Server
from stl_predictor.scenario.carla.site import Site
from stl_predictor.scenario.carla.site_file import SiteChoice
from stl_predictor.scenario.carla.site_search import sites_for
from stl_predictor.scenario.carla.town import town_of
from stl_predictor.scenario.carla.world import (
    CarlaWorld,
    SpoiltEpisodeError,
    TooSlowError,
    Venue,
    run_up,
)
from stl_predictor.scenario.drive import Drive, act_out
from stl_predictor.scenario.recording.recorder import notes_on, record
from stl_predictor.scenario.script import TOP_SPEED, Script, Seed, short_script

logger = logging.getLogger(__name__)

ATTEMPTS = 3
SLOWER = 0.95
RESUME = "Finished episodes are kept; run the same command again to resume"


class _Booking(NamedTuple):
    seed: Seed
    bag: Path
    choice: SiteChoice
    visit: int
    """How many pairs of drives had this choice before."""


def record_episodes(
    server: Server,
    plan: CollectionPlan,
    bags: Mapping[Seed, Path],
    between_ticks: Callable[[], None],
) -> None:
    try:
        server.check_maps(plan.sites)
        ids = choose_blueprints(server.world.get_blueprint_library(), plan.blueprints)
        notes = {
            "world": "carla",
            "server_version": server.version,
            "blueprints": ", ".join(ids.values()),
        }
        for map_name, bookings in _bookings_by_map(plan.sites, bags).items():
            with server.borrowed(map_name, plan.rendering) as world:
                blueprints = ready_to_spawn(world.get_blueprint_library(), ids)
                venue = Venue(world, blueprints, plan.tolerance, between_ticks)
                _TownVisit(venue, notes).record(bookings)
    except RuntimeError as cause:
        raise StlPredictorError(f"the CARLA server failed: {cause}. {RESUME}") from cause


def _bookings_by_map(
    choices: Sequence[SiteChoice], bags: Mapping[Seed, Path]
) -> dict[str | None, list[_Booking]]:
    """A pair of drives, one of each class, shares a site, so that no site gives the class away."""
    bookings = defaultdict(list)
    for seed, bag in bags.items():
        visit, index = divmod(seed.drive // 2, len(choices))
        bookings[choices[index].map].append(_Booking(seed, bag, choices[index], visit))
    return bookings


def script_that_fits(seed: Seed, approach: float) -> Script:
    """Slows the drive until the road is long enough. The class plays no part in that."""
    top_speed = TOP_SPEED
    while True:
        script = short_script(seed, seed.crossing, top_speed)
        if script.crosswalks[0].place + run_up(script, script.ego) <= approach:
            return script
        top_speed *= SLOWER


class _TownVisit:
    def __init__(self, venue: Venue, notes: Mapping[str, str]) -> None:
        self._venue, self._notes = venue, notes
        self._town = town_of(venue.world)
        self._gears = {"ego": 1, "lead": 1}
        """Every car has a first gear. A higher one is kept once a drive has needed it."""

    def record(self, bookings: Sequence[_Booking]) -> None:
        choices = dict.fromkeys(booking.choice for booking in bookings)
        sites = {choice: sites_for(self._town, choice) for choice in choices}
        for found in sites.values():
            for site in found:
                logger.info("%s: %s", self._town.name, site)
        for booking in track(bookings, f"Collecting in {self._town.name}", len(bookings)):
            self._record_one(booking, sites[booking.choice])

    def _record_one(self, booking: _Booking, sites: list[Site]) -> None:
        """Drops from `sites` those where the episode cannot be driven."""
        seed, bag = booking.seed, booking.bag
        while sites:
            index = booking.visit % len(sites)
            site = sites[index]
            script = script_that_fits(seed, site.approach)
            if drive := self._drive(site, script, bag):
                where = {"map": self._town.name, "site": str(site)}
                notes = notes_on(seed, script, **self._notes, **where)
                record(bag, drive, notes, durable=True, road_map=self._town.road_map_for(site))
                return
            logger.warning("%s: giving up the site at %s", self._town.name, site.spot)
            del sites[index]
        raise StlPredictorError(
            f"{bag}: the episode went wrong {ATTEMPTS} times. Clear the road of other actors, "
            f"choose another spot with --site, or see the warnings above. {RESUME}"
        )

    def _drive(self, site: Site, script: Script, bag: Path) -> Drive | None:
        gears = dict(self._gears)
        for attempt in range(ATTEMPTS):
            world = CarlaWorld(self._venue, site, script, gears)
            try:
                world.set_up(attempt)
                drive = act_out(script, world)
                if script.crosswalks[0].pedestrian and not drive.crossing.any():
                    raise SpoiltEpisodeError("the pedestrian did not step out")
                self._gears = gears
                return drive
            except SpoiltEpisodeError as cause:
                logger.warning("%s, attempt %d of %d: %s", bag.name, attempt + 1, ATTEMPTS, cause)
                if isinstance(cause, TooSlowError):
                    gears[cause.role] += 1
            finally:
                world.tear_down()
        return None
