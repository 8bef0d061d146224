"""Records scripted episodes on a server, town by town, trying again where one goes wrong."""

import itertools
import logging
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from stl_predictor.errors import StlPredictorError
from stl_predictor.interrupts import interrupts_deferred
from stl_predictor.parallel import track
from stl_predictor.scenario.carla.blueprints import choose_blueprints, ready_to_spawn
from stl_predictor.scenario.carla.plan import CollectionPlan
from stl_predictor.scenario.carla.server import Server
from stl_predictor.scenario.carla.site import Site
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
from stl_predictor.scenario.recording.messages import drive_messages
from stl_predictor.scenario.recording.recorder import notes_on, record_messages
from stl_predictor.scenario.script import TOP_SPEED, Script, Seed, short_script

logger = logging.getLogger(__name__)

ATTEMPTS = 3
SLOWER = 0.95
RESUME = "Finished episodes are kept; run the same command again to resume"


def record_episodes(server: Server, plan: CollectionPlan, bags: Mapping[Seed, Path]) -> None:
    bags_by_map: dict[str | None, dict[Seed, Path]] = defaultdict(dict)
    for seed, bag in bags.items():
        choice, _ = plan.booking(seed)
        bags_by_map[choice.map][seed] = bag
    try:
        server.check_maps(plan.sites)
        ids = choose_blueprints(server.world.get_blueprint_library(), plan.blueprints)
        notes = {"server_version": server.version, "blueprints": ", ".join(ids.values())}
        for map_name, its_bags in bags_by_map.items():
            with interrupts_deferred() as check, server.borrowed(map_name, plan.rendering) as world:
                blueprints = ready_to_spawn(world.get_blueprint_library(), ids)
                venue = Venue(world, blueprints, plan.tolerance, between_ticks=check)
                _TownVisit(venue, notes).record(plan, its_bags)
    except RuntimeError as cause:
        raise StlPredictorError(f"the CARLA server failed: {cause}. {RESUME}") from cause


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

    def record(self, plan: CollectionPlan, bags: Mapping[Seed, Path]) -> None:
        choices = dict.fromkeys(choice for choice, _ in map(plan.booking, bags))
        sites = {choice: sites_for(self._town, choice) for choice in choices}
        for site in itertools.chain(*sites.values()):
            logger.info("%s: %s", self._town.name, site)
        for seed, bag in track(bags.items(), f"Collecting in {self._town.name}", len(bags)):
            choice, visits = plan.booking(seed)
            self._record_one(seed, bag, sites[choice], visits)

    def _record_one(self, seed: Seed, bag: Path, sites: list[Site], visits: int) -> None:
        """Drops from `sites` those where the episode cannot be driven."""
        while sites:
            index = visits % len(sites)
            site = sites[index]
            script = script_that_fits(seed, site.approach)
            if drive := self._drive(site, script, bag):
                where = {"map": self._town.name, "site": str(site)}
                notes = notes_on(seed, script, world="carla", **self._notes, **where)
                road_map = self._town.road_map_for(site)
                record_messages(bag, drive_messages(drive), notes, road_map, durable=True)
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
