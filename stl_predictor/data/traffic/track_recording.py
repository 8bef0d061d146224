"""A recording of traffic to episodes: one for each time that a vehicle followed a lead."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stl_predictor.arrays import Flags, Floats
from stl_predictor.data.dataset import Episode, Overhead
from stl_predictor.data.options import ReadOptions
from stl_predictor.data.samples import Samples, describe_period
from stl_predictor.data.stepping import Piece, cut, named_pieces
from stl_predictor.data.traffic.following import Following, Traffic
from stl_predictor.data.traffic.hindsight import LONGEST_DROPOUT, label_vehicles, pedestrians_at
from stl_predictor.data.traffic.kinematics import WRONG_VELOCITIES
from stl_predictor.data.traffic.maps import find_map, read_shared_map
from stl_predictor.data.traffic.track_files import pedestrian_file
from stl_predictor.data.traffic.track_table import read_track_table
from stl_predictor.data.traffic.tracks import NO_TRACKS, Tracks
from stl_predictor.errors import DataError
from stl_predictor.signals import DEFAULT_CHANNELS, Channel
from stl_predictor.signals.scene.context import CONTEXT_CHANNELS, MAP_CHANNELS, context_channels
from stl_predictor.signals.scene.lead import DEFAULT_TIMEOUT, PARTLY_OFF_THE_MAP, LeadRule
from stl_predictor.signals.scene.road_map import NEAR, RoadMap
from stl_predictor.signals.steps import Timing

_PARKED_WITHIN = 3.0
"""In metres: more than the box of a parked car wanders."""


class TrackRecording:
    """Reads a track table, with its pedestrians' file and its map. Each vehicle is ego in turn."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        table = read_track_table(path)
        self.path, self.warnings, self._names = path, table.warnings, table.names
        walkers = self._all_pedestrians(table.pedestrians, options.uses_labels)
        self.interval = self._checked(table.interval)
        self.vehicles = vehicles = table.vehicles.tracks
        self._traffic = Traffic(table.vehicles, max(DEFAULT_TIMEOUT, 2 * self.interval))
        self.followings = self._follow(options.lead_rule)
        ego_facing = np.zeros_like(vehicles.facing)
        for following in self.followings:
            ego_facing[following.lead] = vehicles.facing[following.ego]
        leads = np.flatnonzero(ego_facing)

        asked = tuple(map(self._offered, options.channels))
        wants_context = options.context or any(channel in CONTEXT_CHANNELS for channel in asked)
        self.road_map = self._map(options.map, is_needed=wants_context)
        if self.road_map is None and (lacking := [c.name for c in asked if c in MAP_CHANNELS]):
            raise DataError(f"{path}: has no map, which {lacking[0]} needs; give --map")
        if options.context:
            asked = context_channels(self.road_map is not None, has_object_list=True) + asked
        self.channels = tuple(dict.fromkeys(asked)) or DEFAULT_CHANNELS

        # These hold a value for each row of the vehicles, which counts only where it is a lead.
        self._context: dict[str, Floats] = {}
        if wants_context and len(leads):
            self._is_off_map = table.vehicles.has_jumped | self._is_far_from_crosswalks()
            context = self._traffic.context(leads, ego_facing[leads], self.road_map)
            for name, values in context.items():
                self._context[name] = np.full(len(vehicles.ids), np.nan)
                self._context[name][leads] = values
        self.pedestrians, self._truth = NO_TRACKS, None
        if walkers is not None:
            self.pedestrians = pedestrians_at(walkers, np.unique(vehicles.stamps))
            self._truth = label_vehicles(vehicles, self.pedestrians, ego_facing != 0)

    def episodes(
        self, name: str, channels: Sequence[Channel], timing: Timing, labelled: bool
    ) -> tuple[list[Episode], list[str]]:
        """Returns the episodes, which are one group, and the warnings."""
        if self._truth is None and labelled:  # As clear, it would teach that stops have no cause.
            reason = "with no pedestrian_tracks file beside it, it has no labels"
            return [], [*self.warnings, f"left out: {reason}"]
        if not self.followings:
            return [], [*self.warnings, "left out: no vehicle that moves in it has a lead"]
        by_pair: dict[str, list[Episode]] = defaultdict(list)
        for following in self.followings:
            ego, lead = (self._names[self.vehicles.ids[rows[0]]] for rows in following)
            # Stepping the rows' numbers picks every column at once.
            stamps = self.vehicles.stamps[following.ego]
            rows = Samples(stamps, stamps, np.array(following, dtype=np.float64).T)
            pieces, _ = cut({"": rows}, [Channel("ego"), Channel("lead")], timing, str(self.path))
            for piece in pieces:
                episode = self._episode(piece, channels, timing.period)
                by_pair[f"{name}/{ego}_behind_{lead}"].append(episode)
        episodes = [e for pair, found in by_pair.items() for e in named_pieces(found, pair, name)]
        return episodes, self.warnings

    def _episode(self, piece: Piece, channels: Sequence[Channel], period: int) -> Episode:
        ego, lead = piece.values.astype(np.intp)
        columns = {key: values[lead] for key, values in self._context.items()}
        if any(channel.name not in columns for channel in channels):
            names = (channel.name for channel in DEFAULT_CHANNELS)
            columns.update(zip(names, self._traffic.relative(Following(ego, lead)), strict=True))
        if lacking := [channel.name for channel in channels if channel.name not in columns]:
            raise DataError(f"{self.path}: has no channel '{lacking[0]}', as the other data has")
        truth = None if self._truth is None else self._truth[lead]
        stale = piece.stale
        if any(channel in MAP_CHANNELS for channel in channels):
            stale = stale | self._is_off_map[lead]
        poses = self.vehicles.poses
        pedestrians = self.pedestrians.during(piece.start + period * np.arange(len(lead)))
        return Episode(
            "",
            np.array([columns[channel.name] for channel in channels]),
            label=0 if truth is None else 1 if truth.any() else -1,
            start=piece.start,
            stale=stale if stale.any() else None,
            truth=truth,
            lead=str(self.vehicles.ids[lead[0]]),
            overhead=Overhead(poses(ego), poses(lead), pedestrians, self.road_map),
        )

    def _all_pedestrians(self, own: Tracks, uses_labels: bool) -> Tracks | None:
        """The table's own, and those of their file. None if they were not recorded."""
        file = pedestrian_file(self.path)
        if file is None:
            if uses_labels and not len(own.ids):
                self.warnings.append("holds no pedestrian, so all of it is labelled clear")
            return own
        if not file.exists():
            return own if len(own.ids) else None
        other = read_track_table(file, trusts_velocities=WRONG_VELOCITIES not in self.warnings)
        self.warnings += [f"{file.name}: {warning}" for warning in other.warnings]
        if other.names:
            self.warnings.append(f"{file.name}: its motor vehicles are left out")
        unused = own.ids.max(initial=0) + 1
        return Tracks.join([own, other.pedestrians._replace(ids=other.pedestrians.ids + unused)])

    def _checked(self, interval: int | None) -> int:
        if interval is None or not self._names:
            fault = f"{self.path}: holds no track of a motor vehicle"
            raise DataError("; ".join([fault, *self.warnings]))
        if interval > LONGEST_DROPOUT:
            raise DataError(
                f"{self.path}: its samples are {describe_period(interval)} apart, which is too "
                "slow to follow a vehicle; check that its times are in seconds"
            )
        return interval

    def _follow(self, rule: LeadRule) -> list[Following]:
        followings: list[Following] = []
        for rows in self.vehicles.each():
            own = self.vehicles.select(rows)
            # A parked car follows nobody, although traffic passes in front of it.
            if np.hypot(np.ptp(own.position.real), np.ptp(own.position.imag)) >= _PARKED_WITHIN:
                for seen in own.each(gap=2 * max(DEFAULT_TIMEOUT, self.interval)):
                    first_row = rows.start + seen.start
                    followings += self._traffic.followings(own.select(seen), rule, first_row)
        return followings

    def _offered(self, wanted: Channel) -> Channel:
        """A channel that came from a table has no topic, and is known by its name."""
        for channel in DEFAULT_CHANNELS + CONTEXT_CHANNELS:
            same_source = (channel.topic, channel.field) == (wanted.topic, wanted.field)
            if channel.name == wanted.name and (same_source or not wanted.topic):
                return channel
        offer = "a track table gives the default and the context channels"
        raise DataError(f"{self.path}: {offer}, not '{wanted.name}'")

    def _map(self, given: Path | None, is_needed: bool) -> RoadMap | None:
        """Without context channels a map is only drawn, so a fault in it is no reason to stop."""
        file = given or find_map(self.path)
        if file is None:
            return None
        try:
            road_map = read_shared_map(file)
            distances = road_map.distance_from(self.vehicles.position)
            # A site on a motorway has nothing to mark, and the map's reader has warned of that.
            if distances.min() > NEAR and not road_map.is_empty:
                nearest = self.vehicles.position[distances.argmin()]
                raise DataError(f"{self.path}: {file}: {road_map.describe_distance(nearest)}")
        except DataError as failure:
            if is_needed or given:
                raise
            self.warnings.append(f"its map is not used: {failure}")
            return None
        return road_map

    def _is_far_from_crosswalks(self) -> Flags | bool:
        if self.road_map is None or not len(self.road_map.crosswalks):
            return True
        if (is_far := self.road_map.distance_from(self.vehicles.position) > NEAR).any():
            self.warnings.append(PARTLY_OFF_THE_MAP)
        return is_far
