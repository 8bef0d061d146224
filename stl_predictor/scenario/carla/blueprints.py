"""Tells what a blueprint is, and chooses one for each role of the scenario."""

import difflib
import logging
import re
from collections.abc import Mapping

import carla

from stl_predictor.errors import OptionError, nearest
from stl_predictor.scenario.carla.plan import PAPERS_BLUEPRINTS

logger = logging.getLogger(__name__)

PEDESTRIAN, CAR = "pedestrian", "car"

# Some blueprints leave `base_type` empty, and then only the id tells.
_TYPES_BY_ID = {
    "bicycle": "crossbike|diamondback|gazelle|bicycle",
    "motorcycle": "harley|kawasaki|vespa|yamaha",
    "bus": r"fuso|\bbus",
    "truck": "truck|carlacola|hgv",
    "van": r"ambulance|sprinter|volkswagen\.t2|\bvan",
}
_BASE_TYPES = (CAR, *_TYPES_BY_ID)


def road_user_type(blueprint_id: str, attributes: Mapping[str, str]) -> str | None:
    """Pedestrian, car, van, truck, bus, motorcycle or bicycle. None for any other actor."""
    if blueprint_id.startswith("walker."):
        return PEDESTRIAN
    if not blueprint_id.startswith("vehicle."):
        return None
    if (base_type := attributes.get("base_type", "").lower()) in _BASE_TYPES:
        return base_type
    for name, pattern in _TYPES_BY_ID.items():
        if re.search(pattern, blueprint_id):
            return name
    return "motorcycle" if attributes.get("number_of_wheels") == "2" else CAR


def choose_blueprints(library: carla.BlueprintLibrary, wanted: Mapping[str, str]) -> dict[str, str]:
    """The id for each role: the user's, or else the paper's, or else the likeliest substitute."""
    present = sorted(each.id for each in library)
    for role, name in wanted.items():
        if name not in present:
            raise OptionError(
                f"--blueprint {role}: the server has no {name}; nearest: {nearest(name, present)}"
            )
    return {role: wanted.get(role) or _usual(library, role) for role in PAPERS_BLUEPRINTS}


def ready_to_spawn(
    library: carla.BlueprintLibrary, ids: Mapping[str, str]
) -> dict[str, carla.ActorBlueprint]:
    blueprints = {role: library.find(name) for role, name in ids.items()}
    if blueprints["ego"].has_attribute("role_name"):
        # On large maps, physics runs only near the car of this name.
        blueprints["ego"].set_attribute("role_name", "hero")
    return blueprints


def _usual(library: carla.BlueprintLibrary, role: str) -> str:
    papers = PAPERS_BLUEPRINTS[role]
    kind = PEDESTRIAN if role == "pedestrian" else CAR
    alike = [each.id for each in library if _is_ordinary(each, kind)]
    if papers in alike:
        return papers
    if not alike:
        raise OptionError(
            f"the CARLA server has no ordinary {kind} for the {role}; "
            f"name a blueprint with --blueprint {role}=ID"
        )
    [name] = difflib.get_close_matches(papers, alike, n=1, cutoff=0)
    logger.warning("the server has no %s, so the %s is a %s", papers, role, name)
    return name


def _is_ordinary(blueprint: carla.ActorBlueprint, kind: str) -> bool:
    attributes = {}
    for attribute in blueprint:
        if attribute.type == carla.ActorAttributeType.String:
            attributes[attribute.id] = attribute.as_str()
        elif attribute.type == carla.ActorAttributeType.Int:
            attributes[attribute.id] = str(attribute.as_int())
    is_emergency = attributes.get("special_type") == "emergency" or "police" in blueprint.id
    return road_user_type(blueprint.id, attributes) == kind and not is_emergency
