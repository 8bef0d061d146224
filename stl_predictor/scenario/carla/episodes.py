"""Records episodes on a server, trying again where one goes wrong."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from stl_predictor.errors import StlPredictorError
from stl_predictor.parallel import track
from stl_predictor.scenario.carla.server import Server, choose_blueprints
from stl_predictor.scenario.carla.site import find_site
from stl_predictor.scenario.carla.site_file import SiteChoice
from stl_predictor.scenario.carla.world import CarlaWorld, SpoiltEpisodeError, Stage, run_up
from stl_predictor.scenario.drive import Drive, act_out
from stl_predictor.scenario.recording.recorder import notes_on, record
from stl_predictor.scenario.script import TOP_SPEED, Script, Seed, short_script

logger = logging.getLogger(__name__)

ATTEMPTS = 3
SLOWER = 0.95
RESUME = "Finished episodes are kept; run the same command again to resume"


def record_episodes(
    server: Server, choice: SiteChoice, bags: Mapping[Seed, Path], between_ticks: Callable[[], None]
) -> None:
    try:
        with server.world(choice) as (world, town):
            site = find_site(town, choice)
            logger.info("%s: %s", town.name, site)
            stage = Stage(world, site, choose_blueprints(world), between_ticks)
            setting = {
                "world": "carla",
                "server_version": server.version,
                "map": town.name,
                "site": str(site),
                "blueprints": ", ".join(each.id for each in stage.blueprints.values()),
            }
            for seed, bag in track(bags.items(), "Collecting", len(bags)):
                script = script_that_fits(seed, site.approach)
                drive = _drive(stage, script, bag)
                record(bag, drive, notes_on(seed, script, **setting), durable=True)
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


def _drive(stage: Stage, script: Script, bag: Path) -> Drive:
    for attempt in range(ATTEMPTS):
        world = CarlaWorld(stage, script)
        try:
            world.set_up(attempt)
            drive = act_out(script, world)
            if script.crosswalks[0].pedestrian and not drive.crossing.any():
                raise SpoiltEpisodeError("the pedestrian did not step out")
            return drive
        except SpoiltEpisodeError as cause:
            logger.warning("%s, attempt %d of %d: %s", bag.name, attempt + 1, ATTEMPTS, cause)
        finally:
            world.tear_down()
    raise StlPredictorError(
        f"{bag}: the episode went wrong {ATTEMPTS} times. Clear the road of other actors, "
        f"or choose another spot with --site. {RESUME}"
    )
