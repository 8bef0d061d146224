"""The sites of OpenDRIVE files, as the text of a site file."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

from stl_predictor.errors import DataError
from stl_predictor.scenario.carla.site import NEEDS
from stl_predictor.scenario.carla.site_search import find_sites
from stl_predictor.scenario.carla.town import read_town

logger = logging.getLogger(__name__)


def site_list(paths: Sequence[Path]) -> str:
    """Each map is named after its file, as CARLA's own are."""
    entries, barren = [], []
    for path in paths:
        town = read_town(path)
        sites = find_sites(town)
        if not sites:
            barren.append(str(path))
        for site in sites:
            paint = "marked" if town.is_marked(site) else "unmarked"
            entry = f"{{map: {json.dumps(town.name)}, crosswalk: {site.spot}}}"
            entries.append(f"- {entry}  # {paint}, {site.features}\n")
    if barren:
        problem = f"{', '.join(barren)}: nowhere has {NEEDS}"
        if not entries:
            raise DataError(problem)
        logger.warning("%s", problem)
    return "sites:\n" + "".join(entries)
