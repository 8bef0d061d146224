"""The context channels: what the lead does, and what lies ahead of it. Ego plays no part."""

import numpy as np

from stl_predictor.arrays import Floats
from stl_predictor.signals.channels import Channel
from stl_predictor.signals.scene.lead_rule import Vehicles, on_one_level
from stl_predictor.signals.scene.motion import Motion
from stl_predictor.signals.scene.road_map import RoadMap
from stl_predictor.signals.scene.segments import REACH

CONTEXT_TOPIC = "/lead/context"
CONTEXT_TYPE = "sensor_msgs/msg/JointState"
# The names under which that message also says where things are, in the world frame.
EGO_PLACE = ("ego_x", "ego_y", "ego_z", "ego_yaw")
LEAD_PLACE = ("lead_x", "lead_y", "lead_z", "lead_yaw")
CROSSWALK_PLACE = ("crosswalk_x", "crosswalk_y", "crosswalk_z")

_COASTING = 0.1
"""In m/s^2: the least braking that is assumed, so that a lead at rest is to stop where it is."""
_IN_THE_WAY = 2.0
"""In metres. Two cars whose centres are less far apart than this cannot pass."""
_ONCOMING = -0.5
"""In m/s along the lead's direction. On a bend, the lead points at the other lane."""


def _channel(name: str, unit: str) -> Channel:
    return Channel(name, unit, CONTEXT_TOPIC, CONTEXT_TYPE, f"position[name={name}]")


CONTEXT_CHANNELS = (
    _channel("lead_speed", "m/s"),
    _channel("crosswalk_distance", "m"),
    _channel("stop_line_distance", "m"),
    _channel("stop_margin", "m"),
    _channel("lead_headway", "m"),
)
MAP_CHANNELS = CONTEXT_CHANNELS[1:4]
"""Those that need a map."""
OBJECT_LIST_CHANNELS = CONTEXT_CHANNELS[4:]
"""Those that need an object list."""


def context_channels(has_map: bool, has_object_list: bool) -> tuple[Channel, ...]:
    """The context channels that the data allows."""
    return (
        CONTEXT_CHANNELS[0],
        *(MAP_CHANNELS if has_map else ()),
        *(OBJECT_LIST_CHANNELS if has_object_list else ()),
    )


def lead_context(lead: Motion, road_map: RoadMap | None) -> dict[str, Floats]:
    """The lead's speed and the map's channels, by name. Each step is worked out by itself."""
    context = {"lead_speed": lead.speed}
    if road_map is not None:
        crosswalk = road_map.to_crosswalk(lead.position, lead.direction)
        to_rest = lead.speed**2 / (2 * np.maximum(lead.braking, _COASTING))
        margin = np.maximum(crosswalk - to_rest, -REACH)
        context["crosswalk_distance"] = crosswalk
        context["stop_line_distance"] = road_map.to_stop_line(lead.position, lead.direction)
        context["stop_margin"] = np.where(crosswalk < REACH, margin, REACH)
    return context


def headway(lead: Motion, height: Floats, others: Vehicles) -> Floats:
    """The channel `lead_headway` at each step, given the lead's height there."""
    to_lead = lead.direction.conj()[:, None]
    offsets = (others.position - lead.position[:, None]) * to_lead
    in_the_way = (offsets.real > 0) & (np.abs(offsets.imag) <= _IN_THE_WAY)
    in_the_way &= (others.velocity * to_lead).real >= _ONCOMING
    in_the_way &= on_one_level(offsets.real, others.height - height[:, None])
    return offsets.real.min(axis=1, where=in_the_way, initial=REACH)
