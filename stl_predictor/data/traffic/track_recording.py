"""A recording of traffic, with every vehicle as ego in turn."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import describe_period
from stl_predictor.data.traffic.following import Following, Traffic
from stl_predictor.data.traffic.hindsight import label_vehicles
from stl_predictor.data.traffic.maps import find_map, read_shared_map
from stl_predictor.data.traffic.pedestrians import LONGEST_DROPOUT, pedestrians_at
from stl_predictor.data.traffic.track_files import pedestrian_file
from stl_predictor.data.traffic.track_table import TrackTable, read_track_table
from stl_predictor.data.traffic.tracks import Tracks
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, MAP_CHANNELS, context_channels
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT, PARTLY_OFF_THE_MAP, LeadRule
from stl_predictor.signals.scene.road_map import NEAR, RoadMap

_PARKED_WITHIN = 3.0
"""In metres: more than the box of a parked car wanders."""


@dataclass(frozen=True, eq=False)
class TrackRecording:
    path: Path
    channels: tuple[Channel, ...]
    interval: int
    traffic: Traffic
    names: Mapping[int, str]
    """The vehicles' ids as written."""
    followings: list[Following]
    context: dict[str, NDArray[np.float64]]
    """Each context channel at each row of the vehicles. NaN where it is nobody's lead."""
    is_off_map: NDArray[np.bool_]
    """At each row of the vehicles, whether the map cannot say what lies ahead of it."""
    truth: NDArray[np.bool_] | None
    """At each row of the vehicles. None if the pedestrians were not recorded."""
    pedestrians: Tracks
    road_map: RoadMap | None
    warnings: list[str]


def read_track_recording(path: Path, options: ReadOptions) -> TrackRecording:
    table, has_pedestrians = _read_files(path, options.uses_labels)
    interval = _interval(path, table)
    vehicles = table.vehicles.tracks
    traffic = Traffic(table.vehicles, max(DEFAULT_TIMEOUT, 2 * interval))
    followings = _followings(traffic, 2 * max(DEFAULT_TIMEOUT, interval), options.lead_rule)
    ego_facing = np.zeros_like(vehicles.facing)
    for following in followings:
        ego_facing[following.lead] = vehicles.facing[following.ego]
    is_lead = ego_facing != 0

    channels = tuple(_offered(path, channel) for channel in options.channels)
    wants_context = options.context or any(channel in CONTEXT_CHANNELS for channel in channels)
    road_map = _map(path, vehicles, options, wants_context, table.warnings)
    if road_map is None and (lacking := [c.name for c in channels if c in MAP_CHANNELS]):
        raise DataError(f"{path}: has no map, which {lacking[0]} needs; give --map")
    if options.context:
        allowed = context_channels(has_map=road_map is not None, has_object_list=True)
        channels = tuple(dict.fromkeys(allowed + channels))
    context = {}
    if wants_context and followings:
        leads = np.flatnonzero(is_lead)
        for name, values in traffic.context(leads, ego_facing[leads], road_map).items():
            context[name] = np.full(len(is_lead), np.nan)
            context[name][is_lead] = values

    pedestrians = pedestrians_at(table.pedestrians, np.unique(vehicles.stamps))
    truth = label_vehicles(vehicles, pedestrians, is_lead) if has_pedestrians else None
    return TrackRecording(
        path=path,
        channels=channels or DEFAULT_CHANNELS,
        interval=interval,
        traffic=traffic,
        names=table.names,
        followings=followings,
        context=context,
        is_off_map=_is_off_map(table, road_map if wants_context else None),
        truth=truth,
        pedestrians=pedestrians,
        road_map=road_map,
        warnings=table.warnings,
    )


def _followings(traffic: Traffic, gap: int, rule: LeadRule) -> list[Following]:
    """A parked car follows nobody, although traffic passes in front of it."""
    vehicles, moving = traffic.vehicles, set()
    for rows in vehicles.each():
        places = vehicles.position[rows]
        if np.hypot(np.ptp(places.real), np.ptp(places.imag)) >= _PARKED_WITHIN:
            moving.add(vehicles.ids[rows.start])
    egos = (rows for rows in vehicles.each(gap) if vehicles.ids[rows.start] in moving)
    return [f for ego in egos for f in traffic.followings(vehicles.select(ego), rule, ego.start)]


def _is_off_map(table: TrackTable, road_map: RoadMap | None) -> NDArray[np.bool_]:
    vehicles = table.vehicles
    if road_map is None or not len(road_map.crosswalks):
        return np.ones_like(vehicles.has_jumped)
    if (is_far := road_map.distance_from(vehicles.tracks.position) > NEAR).any():
        table.warnings.append(PARTLY_OFF_THE_MAP)
    return vehicles.has_jumped | is_far


def _read_files(path: Path, uses_labels: bool) -> tuple[TrackTable, bool]:
    """Also says whether the pedestrians were recorded."""
    table = read_track_table(path)
    companion = pedestrian_file(path)
    if companion is None or not companion.exists():
        has_pedestrians = bool(len(table.pedestrians.ids))
        if companion is None and not has_pedestrians and uses_labels:
            table.warnings.append("holds no pedestrian, so all of it is labelled clear")
        return table, has_pedestrians or companion is None
    other = read_track_table(companion)
    warnings = table.warnings + [f"{companion.name}: {warning}" for warning in other.warnings]
    if other.names:
        warnings.append(f"{companion.name}: its motor vehicles are left out")
    unused = table.pedestrians.ids.max(initial=0) + 1
    renumbered = other.pedestrians._replace(ids=other.pedestrians.ids + unused)
    pedestrians = Tracks.join([table.pedestrians, renumbered])
    return table._replace(pedestrians=pedestrians, warnings=warnings), True


def _interval(path: Path, table: TrackTable) -> int:
    interval = table.interval
    if interval is None or not table.names:
        raise DataError("; ".join([f"{path}: holds no track of a motor vehicle", *table.warnings]))
    if interval > LONGEST_DROPOUT:
        raise DataError(
            f"{path}: its samples are {describe_period(interval)} apart, which is too slow to "
            "follow a vehicle; check that its times are in seconds"
        )
    return interval


def _offered(path: Path, wanted: Channel) -> Channel:
    """A channel that came from a table has no topic, and is known by its name."""
    for channel in DEFAULT_CHANNELS + CONTEXT_CHANNELS:
        same_source = (channel.topic, channel.field) == (wanted.topic, wanted.field)
        if channel.name == wanted.name and (same_source or not wanted.topic):
            return channel
    raise DataError(
        f"{path}: a track table gives the default and the context channels, not '{wanted.name}'"
    )


def _map(
    path: Path, vehicles: Tracks, options: ReadOptions, is_needed: bool, warnings: list[str]
) -> RoadMap | None:
    """Without context channels a map is only drawn, so a fault in it is no reason to stop."""
    file = options.map or find_map(path)
    if file is None:
        return None
    try:
        road_map = read_shared_map(file)
        distances = road_map.distance_from(vehicles.position)
        # A site on a motorway has nothing to mark, and the map's reader has warned of that.
        if distances.min() > NEAR and not road_map.is_empty:
            nearest = vehicles.position[distances.argmin()]
            raise DataError(f"{path}: {file}: {road_map.describe_distance(nearest)}")
    except DataError as failure:
        if is_needed or options.map:
            raise
        warnings.append(f"its map is not used: {failure}")
        return None
    return road_map
